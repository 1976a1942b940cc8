"""RCTD's noise model: a Poisson count whose log rate has normal noise with heavy tails."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import toeplitz
from scipy.special import gammainc, ndtr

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
