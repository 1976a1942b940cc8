"""Scores that know the counting noise: how far each gene lies from its region's usual level in each spot."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from svgmrf.covariation.poisson_lognormal import omega_table, score_in_place
from svgmrf.covariation.spots import SpotCounts, indicator, run_starts, runs
from svgmrf.tissue.counts import dense_by_gene

if TYPE_CHECKING:
    from anndata import AnnData

# Two genes seen in a handful of spots coincide by chance, and then correlate more strongly than real pairs.
MIN_DETECTED_SPOTS = 10
# A curve follows a gene that saturates with depth. A term for each tile's worth of spots takes little signal.
_DEPTH_DEGREE, _SPOTS_PER_DEPTH_TERM = 2, 25
_NO_SPREAD = 1e-6  # what rounding leaves of a constant
_VALUES_PER_STRIP, _FEWEST_IN_A_STRIP = 250_000, 16  # of genes, which then stay in the cache


@dataclass(frozen=True)
class Scores:
    """`values` has mean 0 in each stratum and variance 1 over all spots, or is 0 for a gene too rare to use.

    A spot or region with few counts of a gene has small scores, and so little say in its correlations.
    """

    spots: SpotCounts
    values: np.ndarray  # spots × genes, float32, in the order of `spots`
    noise: np.ndarray  # regions × genes: the part of the variance that is counting noise
    response: np.ndarray  # regions × genes: the mean rise of the score with the gene's log rate
    totals: np.ndarray | None = None  # strata × genes: the counts, for when `spots` does not hold them

    def counts_of(self, labels: np.ndarray) -> np.ndarray:
        """Labels × genes: the summed counts. `labels` number the spots' regions or sections from 0."""
        if self.totals is None:
            return (indicator(labels, labels.max() + 1) @ self.spots.counts).toarray()
        return indicator(labels[run_starts(self.spots.stratum)], labels.max() + 1) @ self.totals


def noise_aware_scores(spots: SpotCounts) -> Scores:
    return _scored(spots, spots.counts.T.astype(np.float32, copy=False).toarray(order="C"))


def cohort_scores(cohort: "AnnData", spots: SpotCounts, columns: np.ndarray) -> Scores:
    """The scores of the genes `columns` in these spots, in half the memory: the result holds no counts."""
    columns = np.asarray(columns, np.int64)
    without_counts = replace(spots, counts=spots.counts[:, :0], columns=columns)
    return _scored(without_counts, dense_by_gene(cohort, columns, spots.rows))


def _scored(spots: SpotCounts, by_gene: np.ndarray) -> Scores:
    """The counts `by_gene` give way to their scores."""
    n_spots, starts = len(spots.depth), run_starts(spots.stratum)
    totals = np.array([by_gene[:, rows].sum(axis=1, dtype=np.float64) for rows in runs(spots.stratum)])
    detected = np.array([np.count_nonzero(counts) for counts in by_gene])
    noise, response = score_in_place(by_gene, spots.depth, np.append(starts, n_spots), omega_table())
    values = by_gene.T
    without_trends(values, spots)
    spread = np.sqrt(np.einsum("ij,ij->j", values, values, dtype=np.float64) / n_spots)
    usable = (spread > _NO_SPREAD) & (detected >= MIN_DETECTED_SPOTS)
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=usable)
    values *= scale.astype(np.float32)
    first_strata, sizes = run_starts(spots.region[starts]), np.bincount(spots.region)[:, None]
    return Scores(
        spots,
        values,
        np.add.reduceat(noise, first_strata) / sizes * scale**2,
        np.add.reduceat(response, first_strata) / sizes * scale,
        totals,
    )


def without_trends(
    values: np.ndarray, spots: SpotCounts, kept: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """Takes each stratum's mean and trend with depth out of `values` (the spots `kept`), in place."""
    # On the total, since where reads are shared out the steady depth falls as any programme rises.
    total, by_gene = spots.total[kept], values.T
    for rows in runs(spots.stratum[kept]):
        basis = _depth_basis(total[rows])
        step = max(_VALUES_PER_STRIP // len(basis), _FEWEST_IN_A_STRIP)
        for start in range(0, len(by_gene), step):
            strip = by_gene[start : start + step, rows]
            strip -= (strip @ basis) @ basis.T
    return values


def _depth_basis(depth: np.ndarray) -> np.ndarray:
    """Orthonormal polynomials in log depth. Few genes rise in exact proportion to depth."""
    terms = 1 + min(_DEPTH_DEGREE, len(depth) // _SPOTS_PER_DEPTH_TERM)
    log_depth = np.log(depth)
    basis, sizes, _ = np.linalg.svd(np.vander(log_depth - log_depth.mean(), terms), full_matrices=False)
    return basis[:, sizes > _NO_SPREAD * sizes[0]].astype(np.float32)
