"""One draw of each case with a known answer. The calibration benchmark and the tests repeat these."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.spatial.distance import cdist

from svgmrf.estimator.differential import differential_edges
from svgmrf.estimator.generator import Simulation, draw_gaussian, simulate_networks
from svgmrf.estimator.model import ElemQ
from svgmrf.estimator.search import ElemQSearch
from svgmrf.results.comparison.differential_edges.comparison import compare_regions
from svgmrf.results.networks.refits.step import refit_halves, stability_table
from svgmrf.results.networks.transform import transform

ALPHA = 0.05
STABLE = 0.8
# The generator jitters the weights of modules that it does not rewire. A call there counts as false.
_JITTER = 0.05

_transform = partial(transform, method="shrinkage", regress_depth=True)


@dataclass(frozen=True)
class Tissue:
    """One section's counts of the selected genes."""

    counts: sparse.csr_matrix
    totals: np.ndarray
    regions: np.ndarray
    positions: np.ndarray

    @property
    def sections(self) -> np.ndarray:
        return np.zeros(len(self.totals), int)

    def first_genes(self, n_genes: int) -> "Tissue":
        return replace(self, counts=self.counts[:, :n_genes])

    def values(self) -> np.ndarray:
        return _transform(self.counts, self.totals, self.regions, self.sections)

    def search(self) -> ElemQSearch:
        return ElemQSearch().fit(self.values(), self.regions, self.positions)

    def compare(self, model: ElemQ) -> pd.DataFrame:
        """As the workflow does it."""
        genes = [str(gene) for gene in range(self.counts.shape[1])]
        spots = self.counts, self.totals, self.regions, self.sections, self.positions
        labels = list(model.groups_)
        return compare_regions(model.precisions_, labels, *spots, genes, _transform, seed=0, threads=2)[0]


def calls(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["adjusted_p"] < ALPHA]


def edge_count(model: ElemQ) -> int:
    return sum(sparse.triu(precision, 1).nnz for precision in model.precisions_)


def power_and_fdr(truth: Simulation, model: ElemQ) -> tuple[float, float]:
    """Power counts every edge that one of two regions has and the other lacks, fitted or not."""
    dense = np.array([precision.toarray() for precision in truth.precisions])
    scale = np.sqrt(dense.diagonal(axis1=1, axis2=2))
    partials, present = dense / scale[:, :, None] / scale[:, None, :], np.triu(dense != 0, 1)
    called = calls(differential_edges(model, truth.X, truth.groups))
    a, b, i, j = called[["region_a", "region_b", "gene_a", "gene_b"]].to_numpy(int).T
    rewired = present[a, i, j] != present[b, i, j]
    false = ~rewired & (np.abs(partials[a, i, j] - partials[b, i, j]) < _JITTER)
    all_rewired = sum((first != second).sum() for first, second in combinations(present, 2))
    return rewired.sum() / all_rewired, false.sum() / max(len(called), 1)


def edges_with_stability(truth: Simulation, model: ElemQSearch, replicates: int) -> pd.DataFrame:
    """The stability table of simulated samples, which have no place, with a column `true`."""
    positions = np.random.default_rng(0).random((len(truth.X), 2))
    spots = truth.X, truth.groups, positions, np.zeros(len(truth.X))
    refits = [
        half
        for replicate in range(replicates)
        for half in refit_halves(model.chosen_model(), *spots, seed=0, replicate=replicate)
    ]
    genes = [str(gene) for gene in range(truth.X.shape[1])]
    table = stability_table(model.precisions_, refits, list(model.groups_), genes)
    present = np.array([precision.toarray() != 0 for precision in truth.precisions])
    return table.assign(true=present[tuple(table[["region", "gene_a", "gene_b"]].to_numpy(int).T)])


def random_regions(tissue: Tissue, seed: int) -> Tissue:
    return replace(tissue, regions=np.random.default_rng(seed).permutation(len(tissue.totals)) % 3)


def independent_poisson(tissue: Tissue, seed: int) -> Tissue:
    """Genes with each region's mean shares and each spot's depth, and nothing else in common."""
    means = np.empty(tissue.counts.shape)
    for region in np.unique(tissue.regions):
        rows = tissue.regions == region
        means[rows] = np.outer(
            tissue.totals[rows] / tissue.totals[rows].sum(), tissue.counts[rows].sum(axis=0)
        )
    return replace(tissue, counts=sparse.csr_matrix(np.random.default_rng(seed).poisson(means)))


def split_and_thinned(tissue: Tissue, seed: int, *, every_other_gene: bool = False) -> Tissue:
    """The largest region in two random halves, one of which keeps a third of its molecules.

    With `every_other_gene`, the depth stays, and half of the genes are expressed at a third.
    """
    rng = np.random.default_rng(seed)
    rows = tissue.regions == pd.Series(tissue.regions).mode()[0]
    halves = rng.permutation(rows.sum()) % 2
    share = np.where(halves, 1 / 3, 1)
    counts = tissue.counts[rows].toarray().astype(np.int64)
    totals = tissue.totals[rows].astype(np.int64)
    if every_other_gene:
        counts[:, ::2] = rng.binomial(counts[:, ::2], share[:, None])
    else:
        other_genes = totals - counts.sum(axis=1)
        counts = rng.binomial(counts, share[:, None])
        totals = counts.sum(axis=1) + rng.binomial(other_genes, share)
    return Tissue(sparse.csr_matrix(counts), totals, halves, tissue.positions[rows])


def weakened_pairs(seed: int, *, stray_rna: bool = False) -> tuple[Tissue, pd.Series]:
    """Thirty pairs of genes in two regions, and what happens to each gene's pair in the second.

    Ten are rewired, and ten stay coupled but are expressed at a fifth. With `stray_rna` neither happens: the
    second region has a sixth of the depth, and half of its molecules come from elsewhere.
    """
    rng = np.random.default_rng(seed)
    regions, latent = np.repeat([0, 1], 1500), rng.normal(size=(3000, 30)).repeat(2, axis=1)
    fate = np.repeat(["diluted"] * 3 if stray_rna else ["rewired", "lowered", "unchanged"], 20)
    second = regions == 1
    latent[np.ix_(second, fate == "rewired")] = rng.normal(size=(1500, np.sum(fate == "rewired")))
    rates, depth = 6 * np.exp(0.6 * latent), rng.lognormal(0, 0.3, 3000)
    rates[np.ix_(second, fate == "lowered")] /= 5
    if stray_rna:
        rates[second], depth[second] = (rates[second] + rates.mean()) / 2, depth[second] / 6
    counts = sparse.csr_matrix(rng.poisson(rates * depth[:, None]))
    return Tissue(counts, np.round(5000 * depth), regions, rng.random((3000, 2))), pd.Series(fate).rename(str)


def flags_by_fate(tissue: Tissue, fate: pd.Series) -> pd.DataFrame:
    """For each fate: how many of its pairs were called (`size`), and how many of those flagged (`sum`)."""
    called = calls(tissue.compare(ElemQ().fit(tissue.values(), tissue.regions)))
    planted = called[called["gene_a"].astype(int) // 2 == called["gene_b"].astype(int) // 2]
    flags = planted["depth_confounded"].groupby(planted["gene_a"].map(fate)).agg(["size", "sum"])
    return flags.reindex(fate.unique(), fill_value=0)


def one_network_in_space(
    *, side: int, n_genes: int, reach: float, spatial_share: float, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values, regions (three bands) and positions on a hexagonal lattice of `side` x `side` spots.

    `spatial_share` of each gene's variance is a Gaussian field whose correlation is 1/e at `reach` spots.
    """
    rng = np.random.default_rng(seed)
    row, column = np.divmod(np.arange(side**2), side)
    positions = np.column_stack([column + row % 2 / 2, row * np.sqrt(3) / 2])
    covariance = spatial_share * np.exp(-cdist(positions, positions, "sqeuclidean") / reach**2)
    np.fill_diagonal(covariance, 1)
    network = simulate_networks(n_regions=1, n_genes=n_genes, n_modules=5, n_samples=1, seed=seed)
    values = linalg.cholesky(covariance, lower=True) @ draw_gaussian(network.precisions[0], side**2, rng)
    return values, row * 3 // side, positions
