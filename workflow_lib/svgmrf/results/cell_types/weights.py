"""Maximum-likelihood weights of the cell types in each spot, under RCTD's noise model.

That is a Poisson count whose log rate has normal noise with heavy tails.
"""

import logging
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.linalg import toeplitz
from scipy.optimize import minimize_scalar, nnls
from scipy.special import gammainc, ndtr

from svgmrf.estimator.numerics.threads import map_threads

# The likelihood has no closed form, so it is tabulated over counts and log rates.
_STEP = 0.04
_LOG_RATES = np.arange(-240, 360) * _STEP
_NOISY_LOG_RATES = np.arange(-500, 400) * _STEP
# Counts above 100 take the nearest of levels 2% apart, which is far inside the model's noise.
_LEVELS = np.concatenate([np.arange(100), np.round(100 * 1.02 ** np.arange(466))])
# Beyond 3 standard deviations the density is height / (|x| − shift)², which joins the normal smoothly.
_TAIL_START = 3
_TAIL_SHIFT = _TAIL_START - 2 / _TAIL_START
_TAIL_HEIGHT = (2 / _TAIL_START) ** 2 * np.exp(-(_TAIL_START**2) / 2) / np.sqrt(2 * np.pi)
_TOTAL_MASS = 1 + 2 * (_TAIL_HEIGHT / (_TAIL_START - _TAIL_SHIFT) - ndtr(-_TAIL_START))
# Small enough for a chunk's arrays to stay in the cache. Fixed, so that threads cannot change the result.
_SPOTS_PER_CHUNK = 16
_SPOTS_PER_REPORT = 2048
# Keeps a count finite in cost when no type with any weight expresses its gene.
_BACKGROUND_RATE = 1e-4
_MAX_STEPS = 200
# A spot is done when the next step promises less log likelihood than this.
_TOLERANCE = 1e-4
_SIGMA_RANGE = (0.1, 2.0)
_SIGMA_TOLERANCE = 0.01
_MAX_SIGMA_ROUNDS = 8
_log = logging.getLogger(__name__)


class Likelihood:
    """−log P(count | rate) for counts up to `largest_count`, as cubic splines in the log rate."""

    def __init__(self, sigma: float, largest_count: float) -> None:
        density = toeplitz(
            noise_density(_NOISY_LOG_RATES - _LOG_RATES[0], sigma),
            noise_density(_LOG_RATES - _NOISY_LOG_RATES[0], sigma),
        )
        probability = _poisson_mass(int(count_levels(np.array(largest_count)))) @ density
        spline = CubicSpline(_LOG_RATES, -np.log(probability), axis=1)
        self._coefficients = np.ascontiguousarray(spline.c.transpose(2, 1, 0)).reshape(-1, 4)

    def loss(self, levels: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The loss of each count, and its first and second derivatives in the rate."""
        offset = np.clip(np.log(rates), _LOG_RATES[0], _LOG_RATES[-2]) - _LOG_RATES[0]
        interval = (offset / _STEP).astype(np.intp)
        x = offset - interval * _STEP
        piece = self._coefficients.take(levels * (len(_LOG_RATES) - 1) + interval, axis=0)
        cubic, square, linear, constant = np.moveaxis(piece, -1, 0)
        cubic = cubic * x
        slope = (3 * cubic + 2 * square) * x + linear
        curvature = 6 * cubic + 2 * square
        return ((cubic + square) * x + linear) * x + constant, slope / rates, (curvature - slope) / rates**2


def count_levels(counts: np.ndarray) -> np.ndarray:
    """Each count's row in a `Likelihood` table."""
    return np.searchsorted((_LEVELS[:-1] + _LEVELS[1:]) / 2, counts)


def noise_density(noise: np.ndarray, sigma: float) -> np.ndarray:
    x = np.abs(noise) / sigma
    normal = np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    tail = _TAIL_HEIGHT / (np.maximum(x, _TAIL_START) - _TAIL_SHIFT) ** 2
    return np.where(x < _TAIL_START, normal, tail) / (_TOTAL_MASS * sigma)


@lru_cache(maxsize=2)
def _poisson_mass(top_level: int) -> np.ndarray:
    """Levels × noisy log rates. Each step is integrated exactly, since large counts have narrower peaks."""
    counts = _LEVELS[1 : top_level + 1, None]
    edges = np.exp(np.append(_NOISY_LOG_RATES, _NOISY_LOG_RATES[-1] + _STEP) - _STEP / 2)
    return np.vstack([np.exp(-np.exp(_NOISY_LOG_RATES)) * _STEP, np.diff(gammainc(counts, edges)) / counts])


def fit_weights(
    counts: sparse.csr_matrix, totals: np.ndarray, profiles: np.ndarray, sigma: float, threads: int
) -> np.ndarray:
    """Non-negative weights (spots × types), for rates of total × weights @ profiles (types × genes)."""
    likelihood = Likelihood(sigma, counts.max())
    pairs = np.triu_indices(len(profiles))
    products = profiles[pairs[0]] * profiles[pairs[1]]

    def fit(start: int) -> np.ndarray:
        if start and start % _SPOTS_PER_REPORT == 0:
            _log.info("RCTD: spot %d of %d", start, len(totals))
        chunk = slice(start, start + _SPOTS_PER_CHUNK)
        levels = count_levels(counts[chunk].toarray())
        return _newton(levels, totals[chunk, None], profiles, products, likelihood)

    return np.vstack(map_threads(fit, range(0, len(totals), _SPOTS_PER_CHUNK), threads))


def choose_sigma(counts: sparse.csr_matrix, totals: np.ndarray, profiles: np.ndarray, threads: int) -> float:
    """Alternate between the weights of these spots and the most likely noise level."""
    levels, largest = count_levels(counts.toarray()), counts.max()

    def loss(sigma: float, rates: np.ndarray) -> float:
        return Likelihood(sigma, largest).loss(levels, rates)[0].sum()

    sigma = 1.0
    for _ in range(_MAX_SIGMA_ROUNDS):
        rates = _rates(fit_weights(counts, totals, profiles, sigma, threads), totals[:, None], profiles)
        best = minimize_scalar(
            loss, bounds=_SIGMA_RANGE, args=(rates,), options={"xatol": _SIGMA_TOLERANCE / 2}
        )
        previous, sigma = sigma, float(best.x)
        _log.info("RCTD: sigma = %.2f", sigma)
        if abs(sigma - previous) < _SIGMA_TOLERANCE:
            break
    return sigma


def _rates(weights: np.ndarray, totals: np.ndarray, profiles: np.ndarray) -> np.ndarray:
    return (weights * totals) @ profiles + _BACKGROUND_RATE


def _newton(
    levels: np.ndarray, totals: np.ndarray, profiles: np.ndarray, products: np.ndarray, likelihood: Likelihood
) -> np.ndarray:
    """Projected Newton steps from equal weights, for all spots at once, each with its own step length."""
    n_spots, n_types = len(levels), len(profiles)
    rows, columns = np.triu_indices(n_types)
    weights = np.full((n_spots, n_types), 1 / n_types)
    direction = np.zeros_like(weights)
    loss = np.full(n_spots, np.inf)
    promised = np.zeros(n_spots)
    # The loss is not convex, and a full first step can strand a type at zero: start short, and lengthen.
    length = np.full(n_spots, 1 / 8)
    active = np.arange(n_spots)
    for _ in range(_MAX_STEPS):
        trial = weights[active] + length[active, None] * direction[active]
        losses, first, second = likelihood.loss(levels[active], _rates(trial, totals[active], profiles))
        trial_loss = losses.sum(axis=1)
        better = trial_loss < loss[active]
        length[active] = np.where(better, np.minimum(2 * length[active], 1), length[active] / 4)
        moved = active[better]
        weights[moved], loss[moved] = trial[better], trial_loss[better]

        gradients = totals[moved] * (first[better] @ profiles.T)
        hessians = np.zeros((len(moved), n_types, n_types))
        hessians[:, columns, rows] = totals[moved] ** 2 * (second[better] @ products.T)
        for spot, gradient, values, vectors in zip(moved, gradients, *np.linalg.eigh(hessians), strict=True):
            direction[spot] = _direction(weights[spot], gradient, values, vectors)
            promised[spot] = -gradient @ direction[spot]
        active = active[promised[active] * length[active] > _TOLERANCE]
        if not len(active):
            break
    return np.maximum(weights, 0)


def _direction(
    weights: np.ndarray, gradient: np.ndarray, values: np.ndarray, vectors: np.ndarray
) -> np.ndarray:
    """The step to the quadratic model's non-negative minimum, with negative curvature made positive."""
    roots = np.sqrt(np.maximum(np.abs(values), 1e-10 * np.abs(values).max() + 1e-6))
    factor = roots[:, None] * vectors.T
    target = factor @ weights - vectors.T @ gradient / roots
    return nnls(factor, target, maxiter=100 * len(weights))[0] - weights
