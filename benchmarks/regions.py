"""How good the regions are: against the data's own labels, on planted tissue, and across patients."""

import argparse
import importlib.util
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from sklearn.metrics import adjusted_rand_score

import svgmrf as sv
from benchmarks.common import data_argument, markdown_table
from benchmarks.regions_peer import banksy_components, banksy_regions
from svgmrf.tissue.neighbours import tissue_graph
from tests.planted_regions import default_regions, demo_cohort, disguised, patient_cohort

Rows = list[dict[str, Any]]

SETS = {
    "Cortex 151675": "dlpfc/151675",
    "Breast": "breast",
    "STARmap BZ5": "labelled/starmap_mpfc_BZ5.h5ad",
    "osmFISH": "labelled/osmfish_cortex.h5ad",
    "Cortex 151676": "dlpfc/151676",
    "Cortex 151510": "labelled/dlpfc_151510.h5ad",
    "STARmap BZ9": "labelled/starmap_mpfc_BZ9.h5ad",
}
LIVER_SECTIONS = ("CN16_D2", "CN16_E2", "CN65_D1", "CN65_D2")


def labelled(data: Path, name: str) -> tuple[AnnData, pd.Series]:
    path = data / SETS[name]
    cohort = sv.read(path)
    if path.is_file():
        labels = read_h5ad(path, backed="r").obs["label"]
    else:
        table = data / "labelled/breast_labels.csv" if name == "Breast" else path / "layers.csv"
        labels = pd.read_csv(table, index_col="barcode").iloc[:, 0]
    return cohort, labels.reindex(cohort.obs["barcode"].to_numpy(str))


def agreement(truth: pd.Series, labels: np.ndarray) -> float:
    known = (truth.notna() & (truth != "undetermined")).to_numpy()
    return adjusted_rand_score(truth[known].astype(str), labels[known])


def regions_of(cohort: AnnData, seed: int, **settings: Any) -> np.ndarray:
    sv.tl.regions(cohort, embed=False, random_state=seed, **settings)
    return cohort.obs["region"].to_numpy(str)


def listed(maps: list[np.ndarray]) -> str:
    return ", ".join(str(len(set(labels))) for labels in maps)


def labelled_row(data: Path, name: str, seeds: range) -> dict[str, Any]:
    cohort, truth = labelled(data, name)
    k = truth.nunique()
    maps = {
        "ARI, no k given": [regions_of(cohort, seed) for seed in seeds],
        "ARI, true k": [regions_of(cohort, seed, k=k) for seed in seeds],
    }
    if importlib.util.find_spec("banksy"):
        for weight, own in banksy_components(cohort).items():
            maps[f"BANKSY {weight}, true k"] = [banksy_regions(cohort, own, k, seed) for seed in seeds]
    scores = {column: np.mean([agreement(truth, own) for own in found]) for column, found in maps.items()}
    return {"Tissue": name, "True k": k, "k found": listed(maps["ARI, no k given"])} | scores


def labelled_rows(options: argparse.Namespace, seeds: range) -> Rows:
    rows = [labelled_row(data_argument(), name, seeds) for name in options.sets]
    scores = pd.DataFrame(rows).set_index("Tissue").drop(columns=["True k", "k found"])
    groups = {
        "Mean": scores,
        "Mean, cortex": scores[scores.index.str.startswith("Cortex")],
    }
    return rows + [{"Tissue": name, **group.mean()} for name, group in groups.items() if len(group)]


def planted_row(k: int, seeds: range) -> dict[str, Any]:
    right, scores = 0, []
    for seed in seeds:
        cohort, truth = demo_cohort(k, seed)
        cohort.obsm["spatial"] = cohort.obsm["microns"]
        labels = regions_of(cohort, seed)
        right += len(set(labels)) == k
        scores.append(adjusted_rand_score(truth, labels))
    return {
        "Planted k": k,
        "Spots": cohort.n_obs,
        "That k": f"{right} of {len(seeds)}",
        "ARI": np.mean(scores),
    }


def planted_rows(options: argparse.Namespace, seeds: range) -> Rows:
    return [planted_row(k, range(seeds.start, seeds.start + options.draws)) for k in (2, 3, 5, 8)]


def real_rows(options: argparse.Namespace, seeds: range) -> Rows:
    """Tissues whose structures are a few spots wide, and one that was imaged in fields."""
    rows = []
    for name, path, measure in (
        ("Liver", "liver/samples.tsv", zones_apart),
        *((f"Liver, {own}", f"liver/{own}.h5ad", zones_apart) for own in LIVER_SECTIONS),
        ("Synovium", "synovium/samples.tsv", infiltrate_overlap),
        ("HER2", "her2/samples.tsv", lambda obs, labels: agreement(obs["label"], labels)),
        ("Lung", "cells/cosmx_lung.h5ad", border_on_field_edges),
    ):
        cohort = sv.read(data_argument() / path)
        cohort.obs[["x", "y"]] = cohort.obsm["microns"]
        labels = regions_of(cohort, seeds[0])
        fixed = regions_of(cohort, seeds[0], smoothing=2) if "Liver" in name else None
        rows.append(
            {
                "Tissue": name,
                "k found": listed([labels]),
                "Measure": measure.__doc__ or "ARI",
                "Default": measure(cohort.obs, labels),
                "With smoothing=2": "" if fixed is None else measure(cohort.obs, fixed),
            }
        )
    return rows


def zones_apart(obs: pd.DataFrame, labels: np.ndarray) -> float:
    """Central and portal spots in a region of their own kind"""
    known = obs["label"].isin(["pericentral", "periportal"]).to_numpy()
    return pd.crosstab(labels[known], obs["label"].to_numpy()[known]).max(axis=1).sum() / known.sum()


def infiltrate_overlap(obs: pd.DataFrame, labels: np.ndarray) -> float:
    """Jaccard index of the infiltrates with their best region"""
    truth = obs["label"].astype(str).str.startswith("Infiltrate").to_numpy()
    return max((truth & (labels == own)).sum() / (truth | (labels == own)).sum() for own in set(labels))


def border_on_field_edges(obs: pd.DataFrame, labels: np.ndarray) -> float:
    """Neighbours across the edge of a field that are in different regions"""
    first, second = tissue_graph(obs[["x", "y"]].to_numpy(), np.zeros(len(obs))).nonzero()
    fields = obs["fov"].to_numpy()
    return (labels[first] != labels[second])[fields[first] != fields[second]].mean()


def lacking_rows(options: argparse.Namespace, seeds: range) -> Rows:
    rows = []
    for seed in seeds:
        cohort, truth = patient_cohort(seed)
        labels, patients = default_regions(cohort, seed).labels, cohort.obs["patient"]
        disc = labels == pd.Series(labels[truth == 1]).mode()[0]
        rows.append(
            {
                "Half of the patients lack one of 4 regions, seed": str(seed),
                "k found": listed([labels]),
                "Share of it found": disc[truth == 1].mean(),
                "Share of the other patients put in it": disc[~patients.isin(patients[truth == 1])].mean(),
            }
        )
    return rows


def disguise_rows(options: argparse.Namespace, seeds: range) -> Rows:
    cohort = sv.read([data_argument() / SETS[name] for name in ("Cortex 151675", "Cortex 151676")])
    other, order = disguised(cohort)
    first = default_regions(cohort, seeds[0]).labels
    changes = {
        "Shuffled, renamed, turned, mirrored, rescaled": default_regions(other, seeds[0]).labels[
            order.argsort()
        ],
        "Another seed": default_regions(cohort, seeds[0] + 1).labels,
    }
    return [
        {
            "Both cortex sections": name,
            "k found": listed([first, own]),
            "ARI": adjusted_rand_score(first, own),
        }
        for name, own in changes.items()
    ]


CASES: dict[str, Callable[[argparse.Namespace, range], Rows]] = {
    "labelled": labelled_rows,
    "planted": planted_rows,
    "real": real_rows,
    "lacking": lacking_rows,
    "disguise": disguise_rows,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--seed", type=int, default=1000, help="the first one")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--draws", type=int, default=10, help="of planted tissue")
    parser.add_argument("--data")
    options = parser.parse_args()
    for case in options.cases:
        rows = CASES[case](options, range(options.seed, options.seed + options.seeds))
        print(markdown_table(rows), flush=True)


if __name__ == "__main__":
    main()
