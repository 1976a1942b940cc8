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
from tests.planted_regions import default_components, default_regions, demo_cohort, disguised, patient_cohort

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
# No threshold was chosen on these.
HELD_BACK = ["Cortex 151676", "Cortex 151510", "STARmap BZ9"]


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


def listed(maps: list[np.ndarray]) -> str:
    return ", ".join(str(len(set(labels))) for labels in maps)


def labelled_row(data: Path, name: str, seeds: range) -> dict[str, Any]:
    cohort, truth = labelled(data, name)
    components, k = default_components(cohort), truth.nunique()
    maps = {
        "ARI, no k given": [default_regions(cohort, seed, components).labels for seed in seeds],
        "ARI, true k": [default_regions(cohort, seed, components, k=k).labels for seed in seeds],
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
        "Mean, held back": scores[scores.index.isin(HELD_BACK)],
        "Mean, cortex": scores[scores.index.str.startswith("Cortex")],
    }
    return rows + [{"Tissue": name, **group.mean()} for name, group in groups.items() if len(group)]


def planted_row(k: int, seeds: range, **shape: int) -> dict[str, Any]:
    right, scores = 0, []
    for seed in seeds:
        cohort, truth = demo_cohort(k, seed, **shape)
        labels = default_regions(cohort, seed).labels
        right += len(set(labels)) == k
        scores.append(adjusted_rand_score(truth, labels))
    return {
        "Planted k": k,
        "Spots": cohort.n_obs,
        "That k": f"{right} of {len(seeds)}",
        "ARI": np.mean(scores),
    }


def planted_rows(options: argparse.Namespace, seeds: range) -> Rows:
    return [planted_row(k, range(seeds.start, seeds.start + options.draws)) for k in (3, 5, 8)]


def large_rows(options: argparse.Namespace, seeds: range) -> Rows:
    return [planted_row(5, range(seeds.start, seeds.start + -(-options.draws // 2)), sections=20, spots=3500)]


def her2_rows(options: argparse.Namespace, seeds: range) -> Rows:
    paths = sorted((data_argument() / "her2").glob("*.h5ad"))
    cohort = sv.read(data_argument() / "her2/samples.tsv")
    tables = {path.stem: read_h5ad(path, backed="r").obs for path in paths}
    spots = pd.MultiIndex.from_frame(cohort.obs[["section", "barcode"]].astype(str))
    truth = pd.concat(tables)["label"].reindex(spots)
    maps = [default_regions(cohort, seed).labels for seed in seeds]
    return [
        {
            "HER2 tumours, k found": listed(maps),
            "ARI with the patient": np.mean([agreement(cohort.obs["patient"], own) for own in maps]),
            "ARI with the pathologist": np.mean([agreement(truth, own) for own in maps]),
        }
    ]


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
    "large": large_rows,
    "her2": her2_rows,
    "lacking": lacking_rows,
    "disguise": disguise_rows,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--seed", type=int, default=1000, help="the first one")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--draws", type=int, default=10, help="of planted tissue; half as many large ones")
    parser.add_argument("--data")
    options = parser.parse_args()
    for case in options.cases:
        rows = CASES[case](options, range(options.seed, options.seed + options.seeds))
        print(markdown_table(rows), flush=True)


if __name__ == "__main__":
    main()
