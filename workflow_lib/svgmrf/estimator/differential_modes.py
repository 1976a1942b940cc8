"""Smooth spatial patterns over a group's spots, in which autocorrelated genes have most of their variance."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from svgmrf.estimator.blocks import spatial_blocks

# Bounds the cubic cost of the eigenvectors. Only the correlation across a patch's border is missed.
_LARGEST_PATCH = 1200
_SPOTS_PER_MODE = 3
_SMALLEST_BAND = 3
_KERNEL_RANGE_IN_SPOTS = 4


@dataclass(frozen=True)
class SpatialModes:
    """Orthonormal patterns, each confined to a patch, and grouped into bands of similar wavelength."""

    patches: list[tuple[np.ndarray, np.ndarray]]  # a patch's rows, and its spots x modes patterns
    smoothest_first: np.ndarray
    band_edges: np.ndarray

    def project(self, genes_by_spots: np.ndarray) -> np.ndarray:
        """Genes x modes, smoothest mode first."""
        parts = [genes_by_spots[:, rows] @ patterns for rows, patterns in self.patches]
        return np.ascontiguousarray(np.hstack(parts)[:, self.smoothest_first])


def spatial_modes(positions: np.ndarray, frames: np.ndarray) -> SpatialModes:
    """Eigenvectors of a distance kernel, which nearly diagonalise any stationary spatial covariance."""
    patches, eigenvalues = [], []
    patch_of = spatial_blocks(positions, None, frames, size=_LARGEST_PATCH, min_blocks=1)
    for patch in range(patch_of.max() + 1):
        rows = np.flatnonzero(patch_of == patch)
        values, patterns = _kernel_eigenvectors(positions[rows])
        patches.append((rows, patterns.astype(np.float32)))
        eigenvalues.append(values)
    order = np.argsort(-np.concatenate(eigenvalues), kind="stable")
    # Bands double in size, since a spatial spectrum changes fastest at its smooth end.
    n_bands = max(1, int(np.log2(max(len(order), 1) / _SMALLEST_BAND)) + 1)
    return SpatialModes(patches, order, np.append(0, len(order) // 2 ** np.arange(n_bands)[::-1]))


def _kernel_eigenvectors(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distances = cdist(positions, positions)
    spacing = np.median(np.sort(distances, axis=1)[:, min(4, len(positions) - 1)])
    kernel = np.exp(-distances / (_KERNEL_RANGE_IN_SPOTS * (spacing or 1)))
    values, vectors = linalg.eigh(kernel, driver="evd")
    first = len(positions) - len(positions) // _SPOTS_PER_MODE
    return values[first:], vectors[:, first:]
