"""A programme's level and strength in a set of spots, each with a variance that allows for smoothness."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from svgmrf.covariation.spatial_variance import SpatialVariance
from svgmrf.covariation.spots import TYPICAL_DISPERSION, SpotCounts, run_starts

_LAGS = 3  # consecutive tiles that are mostly neighbours
_NOTHING = 1e-9  # of a sum, once rounding is all that is left of it


@dataclass(frozen=True)
class Estimate:
    value: float  # NaN where the spots hold too few counts
    without_tile: np.ndarray  # the value with each tile left out
    inflation: float | None = None  # the spatial variance over that between tiles, and at least 1
    spatial_degrees: float = np.inf

    @property
    def variance(self) -> float:
        """The jackknife knows how much one tile matters to a ratio, and the inflation how alike tiles are."""
        return jackknife_variance(self.without_tile, self.inflation)

    @property
    def degrees(self) -> float:
        """Each of the two estimates lends its degrees of freedom to the part of the variance that it gave."""
        of_tiles = max(len(self.without_tile) - 1, 1)
        of_rings, inflation = min(self.spatial_degrees, of_tiles), self.inflation or 1
        return inflation / (1 / of_tiles + (inflation - 1) / of_rings)


def jackknife_variance(without_tile: np.ndarray, inflation: float | None = None) -> float:
    """NaN for a single tile, or where one tile holds all the counts.

    Spots without positions have no `inflation`. The likeness of consecutive tiles then stands in for it.
    """
    if len(without_tile) < 2 or not np.isfinite(without_tile).all():
        return np.nan
    moves = without_tile - without_tile.mean()
    if inflation is not None:
        return float((1 - 1 / len(moves)) * (moves @ moves) * inflation)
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
    return estimates_of(spots, [(members, weights)], rows)[0]


def estimates_of(
    spots: SpotCounts, programmes: Sequence[tuple[np.ndarray, np.ndarray]], rows: slice = slice(None)
) -> list[tuple[Estimate, Estimate]]:
    """`level_and_strength` for several programmes' members and weights, which share the spatial variance."""
    space = None
    if spots.positions is not None and spots.section is not None and len(programmes):
        space = SpatialVariance(spots.positions[rows], spots.section[rows])
    found = []
    for members, weights in programmes:
        level, strength, influence = _with_influence(spots, members, weights, rows)
        if space is not None:
            spatial = space.sums(influence)
            by_tiles = (np.add.reduceat(influence, run_starts(spots.tile[rows])) ** 2).sum(axis=0)
            inflation = np.maximum(spatial.variance / np.where(by_tiles > 0, by_tiles, np.inf), 1)
            level, strength = (
                replace(own, inflation=float(inflation[at]), spatial_degrees=float(spatial.degrees[at]))
                for at, own in enumerate((level, strength))
            )
        found.append((level, strength))
    return found


def _with_influence(
    spots: SpotCounts, members: np.ndarray, weights: np.ndarray, rows: slice
) -> tuple[Estimate, Estimate, np.ndarray]:
    """The two jackknives, and each spot's influence on the two values (spots × 2), up to a factor."""
    depth, tile, stratum = spots.depth[rows], spots.tile[rows], spots.stratum[rows]
    counts = spots.counts[rows, members].tocoo()
    weighted = counts.data * weights[counts.col]
    # Relative, so that sequencing a region more deeply does not change whom it listens to.
    read = depth if spots.total is None else spots.total[rows]
    say = np.minimum(read / np.median(read), 1)
    # Counts that are part of their depth are multinomial, and want depth and depth − 1. Counts outside it
    # share its counting noise, which depth + 1 and depth + 2 cancel.
    outside = 0.0
    if spots.in_depth is not None and spots.columns is not None and weighted.any():
        outside = np.average(spots.in_depth[spots.columns[members]][counts.col] == 0, weights=weighted)
    first, second = depth + outside, np.maximum(depth - 1 + 3 * outside, 1)
    shares = weighted * (say / first)[counts.row]
    total, squares = (np.bincount(counts.row, values, len(depth)) for values in (weighted, weighted**2))
    spot_products = say * (total**2 - squares) / (first * second)

    starts = run_starts(tile)
    size, products = np.add.reduceat(say, starts), np.add.reduceat(spot_products, starts)
    tile_of = np.cumsum(np.diff(tile, prepend=tile[0]) != 0)
    sums = np.bincount(tile_of[counts.row] * len(weights) + counts.col, shares, len(starts) * len(weights))
    sums = sums.reshape(len(starts), len(weights)).astype(np.float64)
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

    home = own[tile_of]
    partners = (stratum_sums.sum(axis=1, keepdims=True) - stratum_sums)[home[counts.row], counts.col]
    on_expected = 2 * np.bincount(counts.row, shares * partners, len(depth)) - expected[home] * say
    on_expected /= stratum_size[home]
    influence = [say * (total / first - level.value), spot_products - ratio.value * on_expected]
    return level, Estimate(ratio.value - 1, ratio.without_tile - 1), np.nan_to_num(np.column_stack(influence))


def _products_of_means(sums: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The sum of products between different genes if each were constant."""
    products = sums.sum(axis=1) ** 2 - (sums**2).sum(axis=1)
    return np.divide(products, size, out=np.zeros_like(size), where=size > _NOTHING)


def _ratio(above: float, below: float, above_without: np.ndarray, below_without: np.ndarray) -> Estimate:
    if below <= 0:
        return Estimate(np.nan, np.full(len(below_without), np.nan))
    defined = below_without > _NOTHING * below
    without = np.divide(above_without, below_without, out=np.full(len(defined), np.nan), where=defined)
    return Estimate(float(above / below), without)
