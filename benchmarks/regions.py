"""How good the regions are: against the cortex layers, across seeds, when sampled, and in another frame."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from sklearn.metrics import adjusted_rand_score

from benchmarks.common import data_argument, default_settings, markdown_table, read_cohort
from svgmrf.stages.align import align_sections
from svgmrf.stages.embed import embed
from svgmrf.stages.integrate import integrate
from svgmrf.stages.regions import find_regions
from svgmrf.tissue.neighbours import neighbour_graph

CORTEX_SECTIONS = ("151675", "151676")
PAPER_RECIPE = {"smoothing": 0, "spatial_weight": 1, "refine": False}
SAMPLED_SPOTS = 2000


@dataclass
class Tissue:
    """A cohort taken as far as the embedding, with `changes` to the default region settings."""

    cohort: AnnData
    changes: dict[str, Any]
    seed: int = 0

    def __post_init__(self) -> None:
        defaults, microns = default_settings(), self.cohort.obsm["microns"]
        self.settings = defaults["regions"] | self.changes | {"seed": self.seed}
        del self.settings["labels"]
        self.sections, self.blocks = (self.cohort.obs[name].to_numpy(str) for name in ("section", "block"))
        pcs = integrate(self.cohort, **defaults["integration"], seed=self.seed)
        self.positions, _ = align_sections(microns, self.sections, self.blocks, pcs)
        smoothing, limit = self.settings.pop("smoothing"), self.settings["exact_spots"]
        self.embedded = embed(
            pcs, microns, self.sections, smoothing=smoothing, exact_spots=limit, seed=self.seed
        )
        self.found: dict[tuple[int | None, bool], np.ndarray] = {}

    def regions(self, k: int | None, refine: bool = True) -> np.ndarray:
        if (k, refine) not in self.found:
            settings = self.settings | {"k": k, "refine": refine and self.settings["refine"]}
            regions = find_regions(*self.embedded, self.positions, self.sections, self.blocks, **settings)
            self.found[k, refine] = regions.labels
        return self.found[k, refine]


def layer_agreement(tissue: Tissue, labels: np.ndarray, data: Path) -> float:
    tables = {
        name: pd.read_csv(data / "dlpfc" / name / "layers.csv", index_col="barcode")
        for name in CORTEX_SECTIONS
    }
    spots = pd.MultiIndex.from_frame(tissue.cohort.obs[["section", "barcode"]].astype(str))
    layers = pd.concat(tables)["layer"].reindex(spots)
    return adjusted_rand_score(layers.dropna(), labels[layers.notna()])


def layer_row(name: str, tissue: Tissue, data: Path, refine: bool = True) -> dict[str, Any]:
    return {
        "Cortex": name,
        "ARI, k = 5 (target 0.38)": layer_agreement(tissue, tissue.regions(5, refine), data),
        "ARI, k = 7 (aim 0.5)": layer_agreement(tissue, tissue.regions(7, refine), data),
    }


def agreement_row(name: str, first: Tissue, second: Tissue, target: str) -> dict[str, Any]:
    rows = second.cohort.obs_names.get_indexer(first.cohort.obs_names)
    row: dict[str, Any] = {"Change": name, "Target": target}
    for k, label in ((5, "k = 5"), (7, "k = 7"), (None, "k searched")):
        row[f"ARI, {label}"] = adjusted_rand_score(first.regions(k), second.regions(k)[rows])
    row["ARI, k = 5, PAM alone"] = adjusted_rand_score(
        first.regions(5, False), second.regions(5, False)[rows]
    )
    return row | {"k found": " and ".join(str(len(set(tissue.regions(None)))) for tissue in (first, second))}


def coherence_row(name: str, tissue: Tissue) -> dict[str, Any]:
    labels = tissue.regions(None)
    sizes = np.unique(labels, return_counts=True)[1]
    first, second = neighbour_graph(tissue.positions, tissue.sections).nonzero()
    return {
        "Tissue": name,
        "k found": len(sizes),
        "Smallest region": sizes.min(),
        "Touching spots in one region": float(np.mean(labels[first] == labels[second])),
        "By chance": float(np.sum((sizes / sizes.sum()) ** 2)),
    }


def disguised(cohort: AnnData) -> AnnData:
    """Spots and genes shuffled, sections renamed, turned, one mirrored, rescaled and rounded."""
    rng = np.random.default_rng(0)
    other = cohort[rng.permutation(cohort.n_obs), rng.permutation(cohort.n_vars)].copy()
    first = other.obs["section"].to_numpy(str) == CORTEX_SECTIONS[0]
    place = other.obsm["microns"] @ [1, 1j]
    place = 2.7 * np.where(first, place.conj() * np.exp(1j), place * np.exp(4j))
    other.obsm["microns"] = np.column_stack([place.real, place.imag]).round()
    other.obs["section"] = np.where(first, "z", "a")
    return other


def main() -> None:
    data = data_argument()
    folders = [data / "dlpfc" / name for name in CORTEX_SECTIONS]
    cohort = read_cohort(folders)
    seeds = [Tissue(cohort, {}, seed) for seed in range(3)]
    cortex, sampled = seeds[0], Tissue(cohort, {"exact_spots": SAMPLED_SPOTS})
    sampling = f"Sampled: {SAMPLED_SPOTS:,} of {cohort.n_obs:,} spots"
    layers = [
        *(layer_row(f"Both sections, seed {tissue.seed}", tissue, data) for tissue in seeds),
        *(layer_row(f"{folder.name} alone", Tissue(read_cohort([folder]), {}), data) for folder in folders),
        layer_row(sampling, sampled, data),
        layer_row("Without refinement", cortex, data, refine=False),
        layer_row("The paper's clustering, after Harmony", Tissue(cohort, PAPER_RECIPE), data),
    ]
    print(markdown_table(layers), flush=True)
    agreements = [
        agreement_row(
            "Shuffled, renamed, turned, mirrored, rescaled", cortex, Tissue(disguised(cohort), {}), "0.95"
        ),
        agreement_row(sampling, cortex, sampled, ""),
        agreement_row("Seed 1", cortex, seeds[1], ""),
    ]
    print(markdown_table(agreements), flush=True)
    others = {name: Tissue(read_cohort([data / name]), {}) for name in ("breast", "mouse_cytassist")}
    print(
        markdown_table([coherence_row(name, tissue) for name, tissue in ({"dlpfc": cortex} | others).items()])
    )


if __name__ == "__main__":
    main()
