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

from svgmrf.estimator.differences.bands import band_inflation
from svgmrf.estimator.tiles import spatial_tiles

# Bounds the cubic cost of the eigenvectors. Only the correlation across a patch's border is missed.
_LARGEST_PATCH = 1200
_SPOTS_PER_MODE = 3
_SMALLEST_BAND = 2
_KERNEL_RANGE_IN_SPOTS = 4


@dataclass(frozen=True)
class SpatialModes:
    """The smoothest orthonormal patterns of mean zero in each patch, in bands of similar wavelength."""

    patches: list[np.ndarray]  # rows
    patterns: list[np.ndarray]  # a patch's spots x modes
    smoothest_first: np.ndarray
    bands: list[slice]

    def project(self, genes: np.ndarray) -> np.ndarray:
        """From genes x spots to genes x modes, smoothest mode first."""
        parts = [
            genes.take(rows, axis=1) @ each for rows, each in zip(self.patches, self.patterns, strict=True)
        ]
        return np.hstack(parts).take(self.smoothest_first, axis=1)

    def inflation(
        self,
        spectra: np.ndarray,
        gram: np.ndarray,
        columns: np.ndarray,
        rotated: np.ndarray,
        inverses: np.ndarray,
    ) -> np.ndarray:
        """For each edge, the variance of its summed influence over the value for independent spots.

        `spectra` are the projected genes, and `gram` their Gram matrix over all spots. An edge has a row of
        `columns`: its neighbours, then its two genes; the weights of those in two uncorrelated residuals of
        length 1; and the inverse of its neighbours' Gram matrix.
        """
        if not self.bands:
            return np.ones(len(columns))
        ends = np.array([0, *(band.stop for band in self.bands), sum(len(rows) - 1 for rows in self.patches)])
        return band_inflation(spectra, gram, columns, rotated, inverses, ends)


def spatial_modes(positions: np.ndarray, frames: np.ndarray) -> SpatialModes:
    """Eigenvectors of a distance kernel. `frames` labels the spots whose positions can be compared."""
    patch_of = spatial_tiles(positions, None, frames, size=_LARGEST_PATCH, min_tiles=1)
    patches = [np.flatnonzero(patch_of == patch) for patch in range(patch_of.max() + 1)]
    # Half the time, where it counts. Rounding only mixes modes of nearly the same wavelength.
    dtype = np.float64 if len(patches) == 1 else np.float32
    eigenvalues, patterns = zip(
        *(_kernel_eigenvectors(positions[rows], dtype) for rows in patches), strict=True
    )
    order = np.argsort(-np.concatenate(eigenvalues), kind="stable")
    # Bands double in size, since a spatial spectrum changes fastest at its smooth end.
    ends = [len(order) >> halvings for halvings in reversed(range(len(order).bit_length()))]
    bands = [slice(*band) for band in pairwise([0, *(end for end in ends if end >= _SMALLEST_BAND)])]
    return SpatialModes(patches, list(patterns), order, bands)


def _kernel_eigenvectors(positions: np.ndarray, dtype: type) -> tuple[np.ndarray, np.ndarray]:
    distances = cdist(positions, positions)
    # The fourth neighbour, since adjacent cuts put spots almost on top of each other.
    fourth = min(4, len(positions) - 1)
    spacing = np.median(np.partition(distances, fourth, axis=1)[:, fourth])
    kernel = np.exp(-distances / (_KERNEL_RANGE_IN_SPOTS * (spacing or 1)))
    kernel -= kernel.mean(axis=0)
    # The second term ranks the constant pattern last.
    kernel -= kernel.mean(axis=1, keepdims=True) + 1
    values, vectors = linalg.eigh(kernel.astype(dtype, copy=False), driver="evd")
    first = len(positions) - len(positions) // _SPOTS_PER_MODE
    return values[first:], vectors[:, first:].astype(np.float32)
