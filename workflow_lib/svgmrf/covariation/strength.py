"""A programme's level and strength in a set of spots, each with a variance that allows for smoothness."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svgmrf.covariation.spots import SpotCounts


class Estimate(NamedTuple):
    value: float  # NaN where the spots hold too few counts
    variance: float
    degrees: float  # of freedom of the variance
    spots: int


def count_weights(weights: np.ndarray, mean_counts: np.ndarray) -> np.ndarray:
    """Factors for the members' counts, by which each has the share `weights` of their sum, however abundant.

    The sum is as precise as a Poisson count of its size. Use one set for all that is compared.
    """
    means = np.asarray(mean_counts, np.float64).ravel()
    factors = np.asarray(weights, np.float64) / np.where(means > 0, means, np.inf)
    return factors * (factors @ means) / (factors**2 @ means) if factors.any() else factors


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
    if not len(programmes):
        return []
    found = [_with_influence(spots, members, weights, rows) for members, weights in programmes]
    values, influence = (np.hstack(parts) for parts in zip(*found, strict=True))
    sums = spots.space(rows).sums(influence)
    variances = np.where(np.isnan(values), np.nan, sums.variance)
    estimates = [
        Estimate(float(value), float(variance), float(degrees), len(influence))
        for value, variance, degrees in zip(values, variances, sums.degrees, strict=True)
    ]
    return list(zip(estimates[::2], estimates[1::2], strict=True))


def _with_influence(
    spots: SpotCounts, members: np.ndarray, weights: np.ndarray, rows: slice
) -> tuple[np.ndarray, np.ndarray]:
    """The level and the strength, and each spot's influence on them (spots × 2)."""
    depth, stratum = spots.depth[rows], np.unique(spots.stratum[rows], return_inverse=True)[1]
    counts = spots.counts[rows, members].tocoo()
    weighted = counts.data * weights[counts.col]
    # Relative, so that sequencing a region more deeply does not change whom it listens to.
    read = spots.total[rows]
    say = np.minimum(read / np.median(read), 1)
    # Counts that are part of their depth are multinomial, and want depth and depth − 1. Counts outside it
    # share its counting noise, which depth + 1 and depth + 2 cancel.
    outside = 0.0
    if weighted.any():
        outside = np.average(spots.in_depth[spots.columns[members]][counts.col] == 0, weights=weighted)
    first, second = depth + outside, np.maximum(depth - 1 + 3 * outside, 1)
    shares = weighted * (say / first)[counts.row]
    total, squares = (np.bincount(counts.row, values, len(depth)) for values in (weighted, weighted**2))
    products = say * (total**2 - squares) / (first * second)

    sizes, home = np.bincount(stratum, say), stratum[counts.row]
    sums = np.bincount(home * len(weights) + counts.col, shares, len(sizes) * len(weights))
    sums = sums.reshape(len(sizes), len(weights)).astype(np.float64)
    partners = sums.sum(axis=1, keepdims=True) - sums
    # In each stratum, the sum of products between different genes if each were constant.
    expected = (sums * partners).sum(axis=1) / sizes
    on_expected = 2 * np.bincount(counts.row, shares * partners[home, counts.col], len(depth))
    on_expected = (on_expected - expected[stratum] * say) / sizes[stratum]
    level, usual = sums.sum() / say.sum(), expected.sum() or np.nan
    ratio = products.sum() / usual
    influence = [say * (total / first - level) / say.sum(), (products - ratio * on_expected) / usual]
    return np.array([level, ratio - 1]), np.nan_to_num(np.column_stack(influence))
