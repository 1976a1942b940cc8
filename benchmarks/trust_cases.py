"""Counts whose genes are smooth in space, and what the tests of edges and pairs make of them."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import linalg, special

import svgmrf as sv
from svgmrf.covariation.residuals import remove_programmes
from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.covariation.spots import gather_spots, runs
from svgmrf.demo.mixture import _module_precision, counted_cohort, planted_layout, smooth_fields
from svgmrf.estimator.generator import EdgeScores
from svgmrf.results.networks.marks.step import direct_marks
from svgmrf.results.networks.pairs.search import find_pairs
from svgmrf.results.programmes.search import find_programmes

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


def _fields(
    positions: np.ndarray, count: int, rng: np.random.Generator, reach: float, share: float
) -> np.ndarray:
    # Noise that is blurred over a width stays correlated over √2 times that.
    return smooth_fields(positions, count, rng, share=share * (reach > 0), reach=np.sqrt(2) * reach)


def _all_chosen(cohort: AnnData) -> AnnData:
    cohort.var["selected"] = True
    return cohort


def direct_edges_and_pairs(cohort: AnnData) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every pair of genes is offered as an edge, which is a harder null than a network's own edges."""
    genes = cohort.var_names
    scores = noise_aware_scores(gather_spots(cohort, np.arange(len(genes)), cohort.obs["region"]))
    first, second = np.triu_indices(len(genes), 1)
    ends = pd.DataFrame({"gene_a": genes[first], "gene_b": genes[second]})
    edges = pd.concat(
        ends.assign(region=name, precision=-(scores.values[rows].T @ scores.values[rows])[first, second])
        for name, rows in zip(scores.spots.region_names, runs(scores.spots.region), strict=True)
    )
    found = find_programmes(cohort, scores)
    loadings, stable = found.loadings.fillna(0), found.summary.query("stability >= 0.5")["programme"]
    pairs = find_pairs(scores, loadings[stable].to_numpy(np.float32), list(genes), alpha=ALPHA)
    return edges[direct_marks(edges, scores, loadings)], pairs


def confirmations(adata: AnnData, others: list[AnnData]) -> pd.DataFrame:
    """For each pair: whether other spots give its sign, beyond the same programmes, at one-sided p < 0.05."""
    pairs, columns = sv.get.coupled_pairs(adata), np.flatnonzero(adata.var["selected"])
    stable = sv.get.programmes(adata).query("stable")["programme"]
    loadings = adata.varm["programmes"][stable].fillna(0).to_numpy(np.float32)[columns]
    ends = [pd.Index(adata.var["gene"].iloc[columns]).get_indexer(pairs[end]) for end in ("gene_a", "gene_b")]
    z = np.zeros((len(others), len(pairs)))
    for own, other in zip(z, others, strict=True):
        scores = noise_aware_scores(gather_spots(other, columns, other.obs["region"].to_numpy(str)))
        again, variance = remove_programmes(scores, loadings).correlations(*ends)
        own[:] = np.nan_to_num(np.sign(pairs["correlation"].to_numpy()) * again / np.sqrt(variance))
    least = -special.ndtri(ALPHA)
    return pd.DataFrame(
        {
            "in as many spots": (z > least).mean(axis=0),
            "in all the rest": z.sum(axis=0) > least * np.sqrt(len(z)),
        }
    )


def direct_scores(adata: AnnData, truth: Edges) -> dict[str, float]:
    sv.tl.networks(_all_chosen(adata), model="genes", unit_um=1, n_jobs=1)
    edges = sv.get.edges(adata)
    is_true = pd.MultiIndex.from_frame(edges[["region", "gene_a", "gene_b"]]).isin(truth)
    direct = is_true[edges["direct"].fillna(False).to_numpy(bool)]
    scores = EdgeScores.from_counts(correct=int(direct.sum()), found=len(direct), true=len(truth))
    return {"all edges' precision": is_true.mean(), "precision": scores.precision, "F1": scores.f1}
