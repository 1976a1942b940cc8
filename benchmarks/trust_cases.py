"""Counts whose genes are smooth in space, and what the tests of edges and pairs make of them."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import linalg

import svgmrf as sv
from svgmrf.demo.mixture import _module_precision, counted_cohort, planted_layout, smooth_fields
from svgmrf.estimator.generator import EdgeScores

ALPHA = 0.05
Edges = set[tuple[str, str, str]]


def smooth_genes(
    *, reach: float, share: float, regions: int = 1, spots: int = 1600, genes: int = 60, seed: int = 0
) -> AnnData:
    """Independent genes at 8 counts a spot. `reach` is the width of the blur, in microns, or 0 for none."""
    rng = np.random.default_rng(seed)
    positions, region = planted_layout(spots // regions, regions)
    latent = _fields(positions, genes, rng, reach, share)
    levels = np.log(8) + rng.normal(0, 0.5, genes) + rng.normal(0, 0.35, (regions, genes))
    return _all_chosen(counted_cohort(levels[region] + 0.6 * latent, positions, region, rng))


def smooth_networks(
    *, reach: float, share: float, spots: int = 2000, genes: int = 200, seed: int = 0
) -> tuple[AnnData, Edges]:
    """As `planted_networks`, with loops, but from latent values that are smooth in space."""
    rng = np.random.default_rng(seed)
    positions, region = planted_layout(spots, 3)
    usual = [_module_precision(2, rng) for _ in range(genes // 20)]
    latent, edges = _fields(positions, genes, rng, reach, share), []
    for number in range(3):
        precision = linalg.block_diag(*usual[:number], _module_precision(2, rng), *usual[number + 1 :])
        root = np.linalg.cholesky(np.linalg.inv(precision))
        latent[region == number] @= root.T / np.linalg.norm(root, axis=1)
        edges += [(number, *ends) for ends in np.argwhere(np.triu(precision, 1))]
    levels = rng.normal(np.log(3), 1, genes) + rng.normal(0, 0.35, (3, genes))
    cohort = _all_chosen(counted_cohort(levels[region] + 0.6 * latent, positions, region, rng))
    names = cohort.var_names
    return cohort, {(str(number + 1), names[first], names[second]) for number, first, second in edges}


def _fields(positions: np.ndarray, count: int, rng: np.random.Generator, reach: float, share: float) -> Any:
    # Noise that is blurred over a width stays correlated over √2 times that.
    return smooth_fields(positions, count, rng, share=share * (reach > 0), reach=np.sqrt(2) * reach)


def _all_chosen(cohort: AnnData) -> AnnData:
    cohort.var["selected"] = True
    return cohort


def findings(adata: AnnData, *, differences: bool = False) -> dict[str, int]:
    """How many direct edges, coupled pairs and differential edges are reported."""
    sv.tl.coupled_pairs(adata, unit_um=1)
    sv.tl.networks(adata, n_jobs=1)
    found = {
        "direct edges": int(sv.get.edges(adata)["direct"].sum()),
        "pairs": len(sv.get.coupled_pairs(adata)),
    }
    if differences:
        sv.tl.differential_edges(adata, n_jobs=1)
        found["differential edges"] = int((sv.get.differential_edges(adata)["adjusted_p"] < ALPHA).sum())
    return found


def direct_scores(adata: AnnData, truth: Edges) -> dict[str, float]:
    sv.tl.networks(_all_chosen(adata), unit_um=1, n_jobs=1)
    edges = sv.get.edges(adata)
    is_true = pd.MultiIndex.from_frame(edges[["region", "gene_a", "gene_b"]]).isin(truth)
    direct = is_true[edges["direct"].fillna(False).to_numpy(bool)]
    scores = EdgeScores.from_counts(correct=int(direct.sum()), found=len(direct), true=len(truth))
    return {"all edges' precision": is_true.mean(), "precision": scores.precision, "F1": scores.f1}
