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

from svgmrf.estimator.numerics.compiled import compiled_sums
from svgmrf.estimator.tiles import spatial_tiles

# Bounds the cubic cost of the eigenvectors. Only the correlation across a patch's border is missed.
_LARGEST_PATCH = 1200
# The finer two thirds of the modes are nearly white, and are taken as one band.
_SPOTS_PER_MODE = 3
# A band's 2 x 2 covariance takes two modes.
_SMALLEST_BAND = 2
# The kernel only ranks the modes by wavelength, which hardly depends on its range.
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


@compiled_sums
def band_inflation(
    spectra: np.ndarray,
    gram: np.ndarray,
    columns: np.ndarray,
    rotated: np.ndarray,
    inverses: np.ndarray,
    ends: np.ndarray,
) -> np.ndarray:
    """See `SpatialModes.inflation`. Each band has one 2 x 2 covariance.

    `ends` bounds the bands. The last one is all that is finer than the modes, and follows by subtraction.
    """
    n_bands, size = len(ends) - 1, columns.shape[1] - 2
    residuals = np.empty((2, spectra.shape[1]), np.float32)
    grams = np.empty((size, n_bands * size), np.float32)
    scratch = np.empty((3, n_bands * size * size), np.float32)
    system, sums = np.empty((n_bands, n_bands + 3)), np.empty((n_bands, 3))
    inflation = np.empty(len(columns))
    for edge in range(len(columns)):
        _residual_sums(spectra, columns[edge], rotated[edge], ends, residuals, sums)
        _band_grams(spectra, gram, columns[edge], ends, grams)
        freedom = _overlaps(grams, inverses[edge], ends, scratch, system)
        for band in range(n_bands):
            system[band, band] += _RIDGE
            for entry in range(3):
                system[band, n_bands + entry] = sums[band, entry]
        # Elimination gives each column's quadratic form in the inverse of the overlaps.
        total = 0.0
        for band in range(n_bands):
            own, pivot = system[band], system[band, band]
            total += (own[n_bands] ** 2 / 2 + own[n_bands + 1] ** 2 / 2 - own[n_bands + 2] ** 2) / pivot
            for later in range(band + 1, n_bands):
                factor = own[later] / pivot
                for entry in range(later, n_bands + 3):
                    system[later, entry] -= factor * own[entry]
        inflation[edge] = total * freedom
    return inflation


@compiled_sums
def _residual_sums(
    spectra: np.ndarray,
    genes: np.ndarray,
    weights: np.ndarray,
    ends: np.ndarray,
    residuals: np.ndarray,
    sums: np.ndarray,
) -> None:
    """In each band, the two residuals' sums of squares and their sum of products."""
    u, v, last = residuals[0], residuals[1], len(sums) - 1
    for mode in range(len(u)):
        u[mode] = v[mode] = 0
    for a in range(len(genes)):
        x, in_u, in_v = spectra[genes[a]], weights[0, a], weights[1, a]
        for mode in range(len(u)):
            u[mode] += in_u * x[mode]
            v[mode] += in_v * x[mode]
    sums[last, 0], sums[last, 1], sums[last, 2] = 1.0, 1.0, 0.0
    for band in range(last):
        uu = vv = uv = np.float32(0)
        for at in range(np.uint64(ends[band]), np.uint64(ends[band + 1])):
            uu, vv, uv = uu + u[at] * u[at], vv + v[at] * v[at], uv + u[at] * v[at]
        sums[band, 0], sums[band, 1], sums[band, 2] = uu, vv, uv
        for entry in range(3):
            sums[last, entry] -= sums[band, entry]


@compiled_sums
def _band_grams(
    spectra: np.ndarray, gram: np.ndarray, genes: np.ndarray, ends: np.ndarray, out: np.ndarray
) -> None:
    """The neighbours' Gram matrix in each band, side by side. Two by two, which halves the loads."""
    size, last = len(out), len(ends) - 2
    for a in range(0, size, 2):
        for c in range(0, a + 1, 2):
            b, d = min(a + 1, size - 1), min(c + 1, size - 1)
            p, q, r, s = spectra[genes[a]], spectra[genes[b]], spectra[genes[c]], spectra[genes[d]]
            rest_ac, rest_ad = gram[genes[a], genes[c]], gram[genes[a], genes[d]]
            rest_bc, rest_bd = gram[genes[b], genes[c]], gram[genes[b], genes[d]]
            for band in range(last + 1):
                if band < last:
                    ac = ad = bc = bd = np.float32(0)
                    for at in range(np.uint64(ends[band]), np.uint64(ends[band + 1])):
                        ac, ad = ac + p[at] * r[at], ad + p[at] * s[at]
                        bc, bd = bc + q[at] * r[at], bd + q[at] * s[at]
                    rest_ac, rest_ad, rest_bc, rest_bd = (
                        rest_ac - ac,
                        rest_ad - ad,
                        rest_bc - bc,
                        rest_bd - bd,
                    )
                else:
                    ac, ad, bc, bd = rest_ac, rest_ad, rest_bc, rest_bd
                first = band * size
                out[a, first + c] = out[c, first + a] = ac
                out[a, first + d] = out[d, first + a] = ad
                out[b, first + c] = out[c, first + b] = bc
                out[b, first + d] = out[d, first + b] = bd


@compiled_sums
def _overlaps(
    grams: np.ndarray, inverse: np.ndarray, ends: np.ndarray, scratch: np.ndarray, out: np.ndarray
) -> float:
    """‖P_ab‖² for the projector P onto the residuals: how much of band a's variance ends up in band b.

    Smooth neighbours absorb most of a smooth band by chance alone. Without this correction the residuals
    would look far less autocorrelated than they act. Fills the upper triangle, and returns the whole sum.
    """
    size, n_bands = len(grams), len(ends) - 1
    row, absorbed, transposed = scratch[0], scratch[1], scratch[2]
    area = size * size
    for i in range(size):
        for at in range(n_bands * size):
            row[at] = 0
        for j in range(size):
            weight = inverse[i, j]
            for at in range(n_bands * size):
                row[at] += weight * grams[j, at]
        for band in range(n_bands):
            for j in range(size):
                value = row[np.uint64(band * size + j)]
                absorbed[np.uint64(band * area + i * size + j)] = value
                transposed[np.uint64(band * area + j * size + i)] = value
    total = 0.0
    for a in range(n_bands):
        for b in range(a, n_bands):
            product, first, second = np.float32(0), np.uint64(a * area), np.uint64(b * area)
            for entry in range(np.uint64(area)):
                product += absorbed[first + entry] * transposed[second + entry]
            out[a, b] = product
        out[a, a] += ends[a + 1] - ends[a]
        for i in range(size):
            out[a, a] -= 2 * absorbed[a * area + i * (size + 1)]
        for b in range(a, n_bands):
            total += out[a, b] * (1 if a == b else 2)
    return total
