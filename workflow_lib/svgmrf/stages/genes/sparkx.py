"""SPARK-X (Zhu, Sun and Zhou 2021) on one section, without making the matrix dense."""

import numpy as np
from scipy import sparse

from svgmrf.stages.genes.covariates import CONSTANT_SHARE, orthonormal_basis
from svgmrf.stages.genes.log_p import combine_cauchy

_SCALE_QUANTILES = (0.2, 0.4, 0.6, 0.8, 1.0)


def sparkx_log_p(
    values: sparse.csr_matrix, positions: np.ndarray, covariates: np.ndarray, *, robust: bool
) -> np.ndarray:
    """Each statistic is chi-square with 2 degrees of freedom, so its log p is minus its half."""
    return combine_cauchy(-sparkx_statistics(values, positions, covariates, robust=robust) / 2)


def sparkx_statistics(
    values: sparse.csr_matrix, positions: np.ndarray, covariates: np.ndarray, *, robust: bool
) -> np.ndarray:
    """n·R² of each gene on each of the 11 coordinate sets, given orthonormal `covariates` (genes × 11).

    n·R² assumes one variance in all spots, and many spots behind each score. With `robust` it is capped
    by the score statistic under the empirical (sandwich) variance, which assumes neither.
    """
    sets = [
        orthonormal_basis(pair - covariates @ (covariates.T @ pair)) for pair in _coordinate_sets(positions)
    ]
    first, second = np.stack(sets, axis=2).transpose(1, 0, 2)
    by_gene = values.T.astype(np.float64)
    squares = by_gene.power(2)
    coefficients = by_gene @ covariates
    raw_sum = np.asarray(squares.sum(axis=1))
    residual_sum = raw_sum - np.sum(coefficients**2, axis=1, keepdims=True)
    u, v = by_gene @ first, by_gene @ second
    statistics = _ratio(len(positions) * (u**2 + v**2), residual_sum, CONSTANT_SHARE * raw_sum)
    if not robust:
        return statistics

    weights = np.hstack([first**2, first * second, second**2])
    # Σ w·(y − fit)², expanded so that only sparse products are needed.
    moments = squares @ weights
    for column, coefficient in zip(covariates.T, coefficients.T, strict=True):
        weighted = column[:, None] * weights
        moments += coefficient[:, None] * (
            coefficients @ (covariates.T @ weighted) - 2 * (by_gene @ weighted)
        )
    uu, uv, vv = np.split(moments, 3, axis=1)
    # A set of rank 1 (spots on a line) has only its first column.
    along_first = _ratio(u**2, uu, 0)
    along_second = _ratio((uu * v - uv * u) ** 2, uu * (uu * vv - uv**2), CONSTANT_SHARE * uu**3)
    return np.minimum(statistics, along_first + along_second)


def _ratio(top: np.ndarray, bottom: np.ndarray, floor: np.ndarray | float) -> np.ndarray:
    """top / bottom, and 0 where `bottom` does not exceed `floor`."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > np.abs(floor))


def _coordinate_sets(positions: np.ndarray) -> list[np.ndarray]:
    """The centred coordinates, then five Gaussian and five cosine transforms of each axis."""
    centred = positions - positions.mean(axis=0)
    centred /= np.abs(centred).max() or 1
    scales = np.maximum(np.quantile(np.abs(centred), _SCALE_QUANTILES, axis=0), 1e-6)
    gaussians = [np.exp(-((centred / scale) ** 2) / 2) for scale in scales]
    cosines = [np.cos(2 * np.pi * centred / scale) for scale in scales]
    return [centred, *gaussians, *cosines]
