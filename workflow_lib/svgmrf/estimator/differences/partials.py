"""One group's partial correlation for each edge, and how many independent spots it rests on."""

from typing import NamedTuple

import numpy as np

from svgmrf.estimator.differences.modes import SpatialModes

# Keeps the regression defined when neighbours are constant or copies of each other.
_RIDGE = 1e-4
_NO_RESIDUAL = 1e-6
_LARGEST_CORRELATION = 1 - 1e-6
_VALUES_PER_BATCH = 1_000_000


class Partials(NamedTuple):
    """Fisher's z of `correlation` has variance 1 / `effective_spots`. NaN marks an edge with no estimate."""

    correlation: np.ndarray
    effective_spots: np.ndarray


def partial_correlations(
    X: np.ndarray, edges: np.ndarray, given: np.ndarray, modes: SpatialModes | None
) -> Partials:
    """Correlate the two columns in each row of `edges`, given those in that row of `given` (-1 pads)."""
    genes = _unit_genes(X, [np.arange(len(X))] if modes is None else modes.patches)
    gram = genes @ genes.T
    spectra = None if modes is None else modes.project(genes)
    correlation, inflation = np.empty((2, len(edges)))
    step = max(1, _VALUES_PER_BATCH // (len(X) * (given.shape[1] + 2)))
    for start in range(0, len(edges), step):
        batch = slice(start, start + step)
        pairs, neighbours = edges[batch], given[batch]
        among_neighbours = gram[neighbours[:, :, None], neighbours[:, None, :]]
        inverse = np.linalg.inv(among_neighbours + _RIDGE * np.eye(given.shape[1]))
        slopes = (gram[pairs[:, :, None], neighbours[:, None, :]] @ inverse).astype(np.float32)
        residuals = genes[pairs] - slopes @ genes[neighbours]
        correlation[batch], rotation = _sum_and_difference(residuals)
        # Either factor can fall below 1 by chance, and the edges where it does would be the ones called.
        inflation[batch] = np.maximum(_influence_variance(rotation @ residuals), 1)
        if modes is not None and spectra is not None:
            regressors = spectra[neighbours]
            rotated = rotation @ (spectra[pairs] - slopes @ regressors)
            inflation[batch] *= np.maximum(modes.inflation(rotated, regressors, among_neighbours, inverse), 1)
    means = 1 if modes is None else len(modes.patches)
    independent_spots = len(X) - means - (given >= 0).sum(axis=1) - 2
    return Partials(correlation, np.where(independent_spots > 0, independent_spots / inflation, np.nan))


def _unit_genes(X: np.ndarray, patches: list[np.ndarray]) -> np.ndarray:
    """Genes x spots, centred in each patch and of length 1, and a last row of zeros for the padding."""
    genes = np.zeros((X.shape[1] + 1, len(X)), X.dtype)
    for rows in patches:
        shifted = X[rows] - X[rows[0]]  # leaves a constant gene at exactly zero
        genes[:-1, rows] = (shifted - shifted.mean(axis=0)).T
    lengths = np.linalg.norm(genes, axis=1, keepdims=True)
    genes /= np.where(lengths > 0, lengths, 1)
    return genes.astype(np.float32, copy=False)


def _sum_and_difference(residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's correlation, and the 2 x 2 map to the sum and difference of its standardised residuals.

    Scaled to length 1, these are uncorrelated, and a spot's influence on Fisher's z is half the difference of
    their squares, whatever the correlation is.
    """
    u, v = residuals.astype(np.float64).transpose(1, 0, 2)
    squares = np.column_stack([np.vecdot(u, u), np.vecdot(v, v)])
    lengths = np.sqrt(np.where(squares > _NO_RESIDUAL, squares, np.nan))
    r = np.clip(np.vecdot(u, v) / lengths.prod(axis=1), -_LARGEST_CORRELATION, _LARGEST_CORRELATION)
    new_lengths = np.sqrt(2 + 2 * np.column_stack([r, -r]))
    rotation = np.array([[1, 1], [1, -1]]) / new_lengths[:, :, None] / lengths[:, None, :]
    return r, rotation.astype(np.float32)


def _influence_variance(rotated: np.ndarray) -> np.ndarray:
    """1 for Gaussian spots; more when a few spots carry the correlation."""
    influence = (rotated[:, 0] ** 2 - rotated[:, 1] ** 2) / 2
    return np.vecdot(influence, influence) * rotated.shape[2]
