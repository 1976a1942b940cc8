"""Traces the counts of some cells to their neighbours of other types.

Segmentation gives a cell some of its neighbours' transcripts. Such a gene follows the neighbours' counts of
that same gene, and is a faint copy: it varies less here than among those neighbours. A response that the
cells share with their neighbours follows them too, but is no fainter.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.covariation.scores import MIN_DETECTED_SPOTS
from svgmrf.covariation.spatial_variance import SpatialVariance
from svgmrf.covariation.spots import aligned_places, indicator
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.tissue.counts import counts_by_gene
from svgmrf.tissue.neighbours import tissue_graph

if TYPE_CHECKING:
    from anndata import AnnData

# Of the neighbours' standard deviation. A response that cells share with them varies as much as theirs, and
# a copy less, although outlines drawn around nuclei take in up to half of a neighbour's level. One gene's
# ratio is noisier than the median of a programme's, and so needs a wider margin.
_FAINT_GENE, _FAINT_MEMBER = 0.6, 0.85
# Which neighbour spilt is not known, so less is traced than was spilt.
_TRACED_COUNTS = 0.25
# Of a programme's variance. If all of it comes from one unknown neighbour of ten, a tenth or less is traced.
_TRACED_VARIANCE = 0.03
_FALSE_DISCOVERY_RATE = 0.05
# Enough to trace a gene with one count in a hundred cells. More would only cost memory.
_MOST_CELLS = 30_000
_VALUES_PER_BLOCK = 4_000_000
# Less of a variance than this is real, and dividing by its real part would magnify the noise.
_LEAST_REAL_SHARE = 0.2


def spillover_tables(
    cohort: "AnnData",
    labels: np.ndarray,
    is_chosen: np.ndarray,
    rows: np.ndarray,
    regions: np.ndarray,
    members: Mapping[str, np.ndarray],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For all genes and for each programme (`members`: its columns), in the chosen cells `rows`.

    `labels` (blank for none) and `is_chosen` are for all the cohort's cells, and `regions` is for `rows`.
    """
    cells = _Cells(cohort, is_chosen, rows, regions)
    step = max(_VALUES_PER_BLOCK // len(cells.say), 1)
    blocks = np.split(np.arange(cohort.n_vars), np.arange(step, cohort.n_vars, step))
    genes = pd.concat([cells.genes(block) for block in blocks], ignore_index=True)
    genes["adjusted_p"] = adjusted_p(genes["p"].to_numpy(float))
    is_faint = (genes["variation_ratio"] < _FAINT_MEMBER).to_numpy()
    programmes = pd.DataFrame(
        [(name, is_faint[own].mean(), *cells.programme(own)) for name, own in members.items()],
        columns=["programme", "faint_members", "traced_variance", "p"],
    )
    programmes["adjusted_p"] = adjusted_p(programmes["p"].to_numpy(float))
    programmes["spillover"] = (
        (programmes["adjusted_p"] < _FALSE_DISCOVERY_RATE)
        & (programmes["faint_members"] >= 0.5)
        & (programmes["traced_variance"] >= _TRACED_VARIANCE)
    )
    in_spilt = np.zeros(cohort.n_vars, bool)
    programmes["source"] = ""
    for row, name in programmes.loc[programmes["spillover"], "programme"].items():
        in_spilt[members[name]] = True
        programmes.loc[row, "source"] = cells.source(members[name], labels) or "unlabelled cells"
    is_mostly_spilt = (genes["variation_ratio"] < _FAINT_GENE) & (genes["traced_counts"] >= _TRACED_COUNTS)
    is_spilt = (genes["adjusted_p"] < _FALSE_DISCOVERY_RATE) & (is_mostly_spilt | (in_spilt & is_faint))
    is_spilt &= genes["level"] < genes["neighbour_level"]
    genes["spillover"] = is_spilt.astype("boolean").mask(genes["p"].isna())
    return genes.assign(gene=cohort.var["gene"].to_numpy(str)), programmes


def _contacts(positions: np.ndarray, sections: np.ndarray) -> sparse.csr_matrix:
    """Cells × cells: each neighbour's share of what a cell takes up, which falls with their distance."""
    graph = tissue_graph(positions, sections).tocoo()
    distances = np.hypot(*(positions[graph.row] - positions[graph.col]).T)
    # Cells that are at the usual distance of neighbours, or further, seldom touch.
    usual = np.median(distances) if distances.any() else 1
    weights = np.exp(-((distances / max(usual, 1e-9)) ** 2))
    totals = np.maximum(np.bincount(graph.row, weights, len(positions)), 1)
    return sparse.csr_matrix((weights / totals[graph.row], (graph.row, graph.col)), graph.shape)


class _Cells:
    def __init__(
        self, cohort: "AnnData", is_chosen: np.ndarray, rows: np.ndarray, regions: np.ndarray
    ) -> None:
        positions = np.asarray(cohort.obsm["microns"], np.float64)
        sections = np.unique(cohort.obs["section"].to_numpy(str), return_inverse=True)[1]
        stratum = np.unique(regions, return_inverse=True)[1] * (sections.max() + 1) + sections[rows]
        order = np.lexsort((*positions[rows].T, stratum))
        sample = np.sort(order[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_CELLS)).astype(int)])
        rows, self._stratum = rows[sample], np.unique(stratum[sample], return_inverse=True)[1]
        self._strata = indicator(self._stratum, self._stratum.max() + 1)
        aligned, blocks = aligned_places(cohort, rows)
        self._space = SpatialVariance(aligned, sections[rows], blocks)
        near = _contacts(positions, sections)[rows]
        others = np.flatnonzero((near.getnnz(axis=0) > 0) & ~is_chosen)
        self.near, self._other_rows = near[:, others], others
        self._own = counts_by_gene(cohort, np.arange(cohort.n_vars), rows)
        self._others = counts_by_gene(cohort, np.arange(cohort.n_vars), others)
        self._depth, self._their_depth = (
            np.maximum(np.asarray(counts.sum(axis=1, dtype=np.float64)).ravel(), 1)
            for counts in (self._own, self._others)
        )
        # Deep cells count as much as the median one, and shallow ones for less.
        self.say = np.minimum(np.median(self._depth) / self._depth, 1)

    def genes(self, columns: np.ndarray) -> pd.DataFrame:
        own, others = self._own[:, columns], self._others[:, columns]
        here, nearby = self._fields(columns)
        size = len(columns)
        products = self._space.pair_products(
            np.hstack([here, nearby]), np.arange(size), size + np.arange(size)
        )
        squares = (nearby.astype(np.float64) ** 2).sum(axis=0)
        real = np.maximum(squares - self._nearby_noise(columns), _LEAST_REAL_SHARE * squares)
        slope = _quotient((here * nearby).sum(axis=0, dtype=np.float64), real)
        contact = np.asarray(self.near.sum(axis=0)).ravel()
        traced = _quotient(slope * (others.T @ contact), own.T @ np.ones(own.shape[0]))
        level, variation = _level_and_variation(own, self._depth, np.ones(own.shape[0]))
        their_level, their_variation = _level_and_variation(others, self._their_depth, contact)
        is_tested = (own.getnnz(axis=0) >= MIN_DETECTED_SPOTS) & (others.getnnz(axis=0) > 0)
        return pd.DataFrame(
            {
                "level": 1000 * level,
                "neighbour_level": 1000 * their_level,
                "variation_ratio": np.where(is_tested, _quotient(variation, their_variation), np.nan),
                "traced_counts": np.where(is_tested, traced.clip(0, 1), np.nan),
                "p": np.where(is_tested, _one_sided(products.total, products.p), np.nan),
            }
        )

    def programme(self, columns: np.ndarray) -> tuple[float, float]:
        """The share of its real variance that the neighbours' counts of its members explain, and its p."""
        here, nearby = self._fields(columns)
        weights = np.nan_to_num(_quotient(np.ones(len(columns)), here.std(axis=0)))
        fields = np.column_stack([here @ weights, nearby @ weights])
        noise = np.array([self._own[:, columns].T @ self.say**2, self._nearby_noise(columns)]) @ weights**2
        squares = (fields**2).sum(axis=0)
        real = np.maximum(squares - noise, _LEAST_REAL_SHARE * squares)
        products = self._space.pair_products(fields, np.array([0]), np.array([1]))
        share = _quotient(np.maximum(products.total, 0) ** 2, real.prod(keepdims=True))
        return float(np.minimum(share[0], 1)), float(_one_sided(products.total, products.p)[0])

    def source(self, columns: np.ndarray, labels: np.ndarray) -> str:
        """The label of the neighbours that offer most of these genes, each gene counting alike."""
        contact, counts = np.asarray(self.near.sum(axis=0)).ravel(), self._others[:, columns]
        offered = contact * (counts @ (1 / np.maximum(counts.T @ contact, 1e-9)))
        return str(pd.Series(offered).groupby(labels[self._other_rows]).sum().idxmax())

    def _fields(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells' counts and their neighbours', each less what the region and the cell's depth predict."""
        exposure, fields = self.say * self._depth, []
        for counts in (self._own[:, columns], self.near @ self._others[:, columns]):
            values = counts.toarray() * self.say[:, None]
            rates = self._strata @ (values * exposure[:, None]) / (self._strata @ exposure**2)[:, None]
            fields.append((values - exposure[:, None] * rates[self._stratum]).astype(np.float32))
        return fields[0], fields[1]

    def _nearby_noise(self, columns: np.ndarray) -> np.ndarray:
        return self._others[:, columns].T @ (self.near.power(2).T @ self.say**2)


def _level_and_variation(
    counts: sparse.csc_matrix, depth: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of each gene's share of a cell's reads, without counting noise."""
    if not weights.any():
        return np.full(counts.shape[1], np.nan), np.full(counts.shape[1], np.nan)
    weights = weights * np.minimum(depth / np.median(depth), 1) ** 2
    weights /= weights.sum()
    level = counts.T @ (weights / depth)
    squares = (counts.power(2) - counts).T @ (weights / (depth * np.maximum(depth - 1, 1)))
    return level, np.sqrt(np.maximum(squares - level**2, 0))


def _one_sided(total: np.ndarray, two_sided: np.ndarray) -> np.ndarray:
    return np.where(total > 0, two_sided / 2, 1 - two_sided / 2)


def _quotient(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return above / np.where(below > 0, below, np.nan)
