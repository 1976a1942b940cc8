"""Every gene's correlation with a few fields, from the sparse counts."""

from typing import TYPE_CHECKING

import numpy as np

from svgmrf.covariation.scores import MIN_DETECTED_SPOTS
from svgmrf.covariation.spots import TYPICAL_DISPERSION, SpotCounts, runs
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.tissue.counts import row_chunks

if TYPE_CHECKING:
    from anndata import AnnData

_NOTHING = 1e-6  # a spread that only rounding has left


def quick_loadings(cohort: "AnnData", spots: SpotCounts, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The products of `fields` with each gene's residuals of unit variance (genes × fields); and mean counts.

    A score test, which needs no fit and keeps the counts sparse. Large counts are damped as the count model
    damps them, and each stratum's trend with depth is taken out. NaN for a gene seen in too few spots.
    """
    order, trends, done = np.argsort(spots.rows), _trends(spots), 0
    damping = TYPICAL_DISPERSION * np.median(spots.depth) / spots.depth
    sums = np.zeros((cohort.n_vars, fields.shape[1] + 3))
    on_trends = np.zeros((spots.stratum[-1] + 1, cohort.n_vars, 2))
    for _, counts in row_chunks(cohort, spots.rows[order]):
        own, done = order[done : done + counts.shape[0]], done + counts.shape[0]
        by_spot = damping[own], fields[own].astype(np.float64), trends[own], spots.stratum[own]
        _add_damped_products(counts.indptr, counts.indices, counts.data, *by_spot, sums, on_trends)
    products, (squares, detected, totals) = sums[:, :-3], sums[:, -3:].T
    for rows, own in zip(runs(spots.stratum), on_trends, strict=True):
        products -= own @ (trends[rows].T @ fields[rows])
        squares -= (own**2).sum(axis=1)
    variance = squares / len(order)
    spread = np.sqrt(np.where((detected >= MIN_DETECTED_SPOTS) & (variance > _NOTHING**2), variance, np.nan))
    return (products / spread[:, None]).astype(np.float32), totals / len(order)


def _trends(spots: SpotCounts) -> np.ndarray:
    """Two columns that are orthonormal in each stratum: the depth, and how a gene may depart from it."""

    def unit(values: np.ndarray) -> np.ndarray:
        size = np.sqrt(np.bincount(spots.stratum, values**2))[spots.stratum]
        return values / np.where(size > _NOTHING, size, np.inf)

    level = unit(spots.depth)
    slope = level * np.log(spots.total)
    return np.column_stack(
        [level, unit(slope - level * np.bincount(spots.stratum, slope * level)[spots.stratum])]
    )


@compiled
def _add_damped_products(
    pointers: np.ndarray,
    genes: np.ndarray,
    counts: np.ndarray,
    damping: np.ndarray,
    fields: np.ndarray,
    trends: np.ndarray,
    stratum: np.ndarray,
    sums: np.ndarray,
    on_trends: np.ndarray,
) -> None:
    """A gene's `sums` are its products with the fields, its square, the spots that show it, its total."""
    for spot in range(len(damping)):
        own, of_one = fields[spot], np.log1p(damping[spot]) / damping[spot]
        for entry in range(pointers[spot], pointers[spot + 1]):
            gene, count = genes[entry], counts[entry]
            value = of_one if count == 1 else np.log1p(count * damping[spot]) / damping[spot]
            target = sums[gene]
            for field in range(len(own)):
                target[field] += value * own[field]
            target[len(own)] += value * value
            target[len(own) + 1] += count > 0
            target[len(own) + 2] += count
            for trend in range(2):
                on_trends[stratum[spot], gene, trend] += value * trends[spot, trend]
