"""How much spatial autocorrelation adds to the variance of a correlation.

Spots are rotated into spatial modes, from smooth to fine. A spatially stationary gene is nearly independent
between modes, with a variance that depends on their wavelength. Two smooth genes have theirs in the same few
modes, and their correlation is then as noisy as if there were only that many spots.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from svgmrf.estimator.tiles import spatial_tiles

# Bounds the cubic cost of the eigenvectors. Only the correlation across a patch's border is missed.
_LARGEST_PATCH = 1200
_SPOTS_PER_MODE = 3
_SMALLEST_BAND = 2
_KERNEL_RANGE_IN_SPOTS = 4
# Keeps the bands apart when the neighbours take up all of one.
_RIDGE = 1e-3


@dataclass(frozen=True)
class SpatialModes:
    """The smoothest orthonormal patterns of mean zero in each patch, in bands of similar wavelength."""

    patches: list[np.ndarray]  # rows
    patterns: list[np.ndarray]  # a patch's spots x modes
    smoothest_first: np.ndarray
    bands: list[slice]

    def project(self, genes: np.ndarray) -> np.ndarray:
        """From genes x spots to genes x modes, smoothest mode first."""
        parts = [genes[:, rows] @ each for rows, each in zip(self.patches, self.patterns, strict=True)]
        return np.ascontiguousarray(np.hstack(parts)[:, self.smoothest_first])

    def inflation(
        self, residuals: np.ndarray, regressors: np.ndarray, gram: np.ndarray, inverse_gram: np.ndarray
    ) -> np.ndarray:
        """For each edge, the variance of its summed influence over the value for independent spots.

        `residuals` (edges x 2 x modes) are projections of two uncorrelated vectors of length 1, `regressors`
        (edges x neighbours x modes) those of the genes that were regressed out, whose Gram matrix over all
        spots is `gram`. Each band has one 2 x 2 covariance, and so has all that is finer than the modes.
        """
        if not self.bands:
            return np.ones(len(residuals))
        sums = np.stack([_gram(residuals[..., band]) for band in self.bands], axis=1).astype(np.float64)
        sums = _with_remainder(sums, np.eye(2)).reshape(len(residuals), -1, 4)
        overlaps = self._overlaps(regressors, gram, inverse_gram)
        covariances = np.linalg.solve(overlaps + _RIDGE * np.eye(sums.shape[1]), sums)
        return (sums * covariances).sum(axis=1) @ [0.5, -0.5, -0.5, 0.5] * overlaps.sum(axis=(1, 2))

    def _overlaps(self, regressors: np.ndarray, gram: np.ndarray, inverse_gram: np.ndarray) -> np.ndarray:
        """‖P_ab‖² for the projector P onto the residuals: how much of band a's variance ends up in band b.

        Smooth neighbours absorb most of a smooth band by chance alone. Without this correction the residuals
        would look far less autocorrelated than they act.
        """
        grams = np.stack([_gram(regressors[..., band]) for band in self.bands], axis=1)
        absorbed = inverse_gram.astype(np.float32)[:, None] @ _with_remainder(grams, gram)
        flat_shape = (*absorbed.shape[:2], absorbed.shape[2] ** 2)
        products = absorbed.reshape(flat_shape) @ absorbed.mT.reshape(flat_shape).mT
        sizes = [band.stop - band.start for band in self.bands]
        sizes.append(sum(len(rows) - 1 for rows in self.patches) - sum(sizes))
        free = sizes - 2 * np.trace(absorbed, axis1=2, axis2=3).astype(np.float64)
        return products + free[:, :, None] * np.eye(len(sizes))


def spatial_modes(positions: np.ndarray, frames: np.ndarray) -> SpatialModes:
    """Eigenvectors of a distance kernel. `frames` labels the spots whose positions can be compared."""
    patch_of = spatial_tiles(positions, None, frames, size=_LARGEST_PATCH, min_tiles=1)
    patches = [np.flatnonzero(patch_of == patch) for patch in range(patch_of.max() + 1)]
    eigenvalues, patterns = zip(*(_kernel_eigenvectors(positions[rows]) for rows in patches), strict=True)
    order = np.argsort(-np.concatenate(eigenvalues), kind="stable")
    # Bands double in size, since a spatial spectrum changes fastest at its smooth end.
    ends = [len(order) >> halvings for halvings in reversed(range(len(order).bit_length()))]
    bands = [slice(*band) for band in pairwise([0, *(end for end in ends if end >= _SMALLEST_BAND)])]
    return SpatialModes(patches, list(patterns), order, bands)


def _kernel_eigenvectors(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distances = cdist(positions, positions)
    # The fourth neighbour, since adjacent cuts put spots almost on top of each other.
    spacing = np.median(np.sort(distances, axis=1)[:, min(4, len(positions) - 1)])
    kernel = np.exp(-distances / (_KERNEL_RANGE_IN_SPOTS * (spacing or 1)))
    kernel -= kernel.mean(axis=0)
    # The second term ranks the constant pattern last.
    kernel -= kernel.mean(axis=1, keepdims=True) + 1
    values, vectors = linalg.eigh(kernel, driver="evd")
    first = len(positions) - len(positions) // _SPOTS_PER_MODE
    return values[first:], vectors[:, first:].astype(np.float32)


def _gram(rows: np.ndarray) -> np.ndarray:
    return rows @ rows.mT


def _with_remainder(parts: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Append to edges x bands x k x k matrices what they lack of adding up to `whole`."""
    return np.concatenate([parts, (whole - parts.sum(axis=1))[:, None]], axis=1)
