"""A programme's level and strength in a set of spots, each with a jackknife over tiles."""

from dataclasses import dataclass

import numpy as np

from svgmrf.covariation.spots import TYPICAL_DISPERSION, SpotCounts, run_starts

_LAGS = 3


@dataclass(frozen=True)
class Estimate:
    value: float  # NaN where the spots hold too few counts
    without_tile: np.ndarray  # the value with each tile left out

    @property
    def variance(self) -> float:
        return jackknife_variance(self.without_tile)


def jackknife_variance(without_tile: np.ndarray) -> float:
    """With the likeness of consecutive tiles, which are mostly neighbours, allowed for (Newey and West).

    NaN for a single tile, or where one tile holds all the counts.
    """
    if len(without_tile) < 2 or not np.isfinite(without_tile).all():
        return np.nan
    moves = without_tile - without_tile.mean()
    alike = sum(2 * (1 - lag / (_LAGS + 1)) * (moves[lag:] @ moves[:-lag]) for lag in range(1, _LAGS + 1))
    return float((1 - 1 / len(moves)) * (moves @ moves + max(alike, 0)))


def member_weights(mean_counts: np.ndarray) -> np.ndarray:
    """Keeps the most abundant members from speaking for all. Use one set for all that is compared."""
    return 1 / (1 + TYPICAL_DISPERSION * np.asarray(mean_counts, dtype=np.float64).ravel())


def level_and_strength(
    spots: SpotCounts, members: np.ndarray, weights: np.ndarray, rows: slice = slice(None)
) -> tuple[Estimate, Estimate]:
    """For the columns `members` of `spots.counts`, in whole strata `rows`.

    The level is the members' weighted counts per unit of depth. The strength is the squared coefficient of
    variation that they share within strata: the covariance of two different members over the product of their
    means, pooled over all pairs. Counting noise is independent between genes, so depth does not bias it;
    where the programme is absent it scatters around zero.
    """
    depth, tile, stratum = spots.depth[rows], spots.tile[rows], spots.stratum[rows]
    counts = spots.counts[rows, members].tocoo()
    weighted = counts.data * weights[counts.col]
    # Relative, so that sequencing a region more deeply does not change whom it listens to.
    say = np.minimum(depth / np.median(depth), 1)
    starts = run_starts(tile)
    size = np.add.reduceat(say, starts)
    place = (np.cumsum(np.diff(tile, prepend=tile[0]) != 0) * len(weights))[counts.row] + counts.col
    sums = np.bincount(place, weighted * (say / depth)[counts.row], len(starts) * len(weights))
    sums = sums.reshape(len(starts), len(weights)).astype(np.float64)
    total, squares = (np.bincount(counts.row, values, len(depth)) for values in (weighted, weighted**2))
    # Given its total, a spot's counts are multinomial: hence depth − 1.
    products = np.add.reduceat(say * (total**2 - squares) / (depth * np.maximum(depth - 1, 1)), starts)

    first_tiles = run_starts(stratum[starts])
    own = np.searchsorted(first_tiles, np.arange(len(starts)), side="right") - 1
    stratum_sums, stratum_size = np.add.reduceat(sums, first_tiles), np.add.reduceat(size, first_tiles)
    expected = _products_of_means(stratum_sums, stratum_size)
    changed = _products_of_means(stratum_sums[own] - sums, stratum_size[own] - size)
    totals = sums.sum(axis=1)
    level = _ratio(totals.sum(), size.sum(), totals.sum() - totals, size.sum() - size)
    ratio = _ratio(
        products.sum(), expected.sum(), products.sum() - products, expected.sum() - expected[own] + changed
    )
    return level, Estimate(ratio.value - 1, ratio.without_tile - 1)


def _products_of_means(sums: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The sum of products between different genes if each were constant."""
    products = sums.sum(axis=1) ** 2 - (sums**2).sum(axis=1)
    return np.divide(products, size, out=np.zeros_like(size), where=size > 1e-9)


def _ratio(above: float, below: float, above_without: np.ndarray, below_without: np.ndarray) -> Estimate:
    if below <= 0:
        return Estimate(np.nan, np.full(len(below_without), np.nan))
    defined = below_without > 1e-9 * below
    without = np.divide(above_without, below_without, out=np.full(len(defined), np.nan), where=defined)
    return Estimate(float(above / below), without)
