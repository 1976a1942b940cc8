"""Fits count ~ Poisson(depth × exp(mean + z)), z ~ N(0, dispersion), and scores each count.

The score is E[count − rate | count]. By Laplace's method it is a closed form in Wright's ω function of one
argument, which is read from a table.
"""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.special import wrightomega

from svgmrf.estimator.numerics.compiled import compiled

# Below the table ω is under 1e-8, and above it a series is as exact as the table's interpolation.
_LOWEST, _HIGHEST, _STEPS_PER_UNIT = -20.0, 108.0, 64
# At no dispersion every score would be 0, and above 3 Laplace's method fails for a count of 0.
_SMALLEST_DISPERSION, _LARGEST_DISPERSION, _FIRST_DISPERSION = 0.03, 3.0, 0.3
# Scores are scaled to unit variance afterwards, so an error of 5% in the dispersion hardly changes them.
_MOST_ROUNDS, _TOLERANCE = 12, 0.05


@cache
def omega_table() -> np.ndarray:
    """For each argument: ω, the step from the posterior's mode to its mean, and the slope of ω."""
    omega = wrightomega(np.arange(_LOWEST, _HIGHEST + 1, 1 / _STEPS_PER_UNIT))
    return np.column_stack([omega, omega / (2 * (1 + omega) ** 2), omega / (1 + omega)])


@compiled
def _score(count: float, offset: float, dispersion: float, table: np.ndarray) -> tuple[float, float]:
    """The score times the dispersion, which is E[z | count], and the share of z that the count reveals.

    `offset` is the logarithm of dispersion × depth × exp(mean).
    """
    argument = max(offset + dispersion * count, _LOWEST)
    if argument < _HIGHEST:
        place = (argument - _LOWEST) * _STEPS_PER_UNIT
        row = int(place)
        omega = table[row, 0] + (place - row) * (table[row + 1, 0] - table[row, 0])
        skew, revealed = table[row, 1], table[row, 2]
    else:
        logarithm = np.log(argument)
        omega = argument - logarithm + logarithm / argument
        skew, revealed = 0.5 / (2 + omega), omega / (1 + omega)
    return dispersion * (count - skew) - omega, revealed


@compiled
def _fit(
    counts: np.ndarray, log_depth: np.ndarray, bounds: np.ndarray, means: np.ndarray, table: np.ndarray
) -> float:
    """Fisher scoring for one dispersion and, in place, each stratum's mean (−inf where it has no count)."""
    dispersion = _FIRST_DISPERSION
    means -= dispersion / 2
    for _ in range(_MOST_ROUNDS):
        excess = curvature = moved = 0.0
        for stratum in range(len(means)):
            if means[stratum] == -np.inf:
                continue
            offset = means[stratum] + np.log(dispersion)
            total = squares = information = information_squares = 0.0
            for spot in range(bounds[stratum], bounds[stratum + 1]):
                z, revealed = _score(counts[spot], offset + log_depth[spot], dispersion, table)
                total += z
                squares += z * z
                information += revealed
                information_squares += revealed * revealed
            step = min(max(total / information, -1.0), 1.0)
            means[stratum] += step
            moved += information_squares * step**2
            size = bounds[stratum + 1] - bounds[stratum]
            excess += squares - total**2 / size - dispersion * information * (1 - 1 / size)
            curvature += information_squares
        if curvature == 0:
            break
        wanted = min(max(dispersion + excess / curvature, dispersion / 3), dispersion * 2)
        wanted = min(max(wanted, _SMALLEST_DISPERSION), _LARGEST_DISPERSION)
        if abs(wanted / dispersion - 1) < _TOLERANCE and moved < curvature * _TOLERANCE**2:
            break
        means -= (wanted - dispersion) / 4
        dispersion = wanted
    return dispersion


def score_genes(
    pointers: np.ndarray,
    spots: np.ndarray,
    values: np.ndarray,
    depth: np.ndarray,
    bounds: np.ndarray,
    table: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a CSC matrix: its scores (genes × spots), and the two sums of `score_in_place`."""
    counts = sparse.csr_array((values, spots, pointers), (len(pointers) - 1, len(depth)), np.float32)
    scores = counts.toarray()
    return scores, *score_in_place(scores, depth, bounds, table)


@compiled
def score_in_place(
    by_gene: np.ndarray, depth: np.ndarray, bounds: np.ndarray, table: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Turns counts (genes × spots), whose strata lie between `bounds`, into E[z | count]. Returns two sums.

    The sums (strata × genes) are of the score's counting variance and of its response to z. The first needs
    no model: for a Poisson count y, the variance of a smooth g(y) is close to E[y (g(y) − g(y − 1))²].
    """
    n_genes, n_strata = len(by_gene), len(bounds) - 1
    noise, response = np.zeros((n_strata, n_genes)), np.zeros((n_strata, n_genes))
    log_depth, counts, means = np.log(depth), np.zeros(len(depth)), np.zeros(n_strata)
    depths = np.array([depth[bounds[stratum] : bounds[stratum + 1]].sum() for stratum in range(n_strata)])
    for gene in range(n_genes):
        for spot in range(len(depth)):
            counts[spot] = by_gene[gene, spot]
        for stratum in range(n_strata):
            total = counts[bounds[stratum] : bounds[stratum + 1]].sum()
            means[stratum] = np.log(total / depths[stratum]) if total > 0 else -np.inf
        dispersion = _fit(counts, log_depth, bounds, means, table)
        for stratum in range(n_strata):
            if means[stratum] == -np.inf:
                continue
            offset = means[stratum] + np.log(dispersion)
            for spot in range(bounds[stratum], bounds[stratum + 1]):
                count = counts[spot]
                z = _score(count, offset + log_depth[spot], dispersion, table)[0]
                by_gene[gene, spot] = z
                if count > 0:
                    rise = z - _score(count - 1, offset + log_depth[spot], dispersion, table)[0]
                    noise[stratum, gene] += count * rise**2
                    response[stratum, gene] += count * rise
    return noise, response
