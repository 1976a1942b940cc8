"""One group's partial correlation for each edge, and how many independent spots it rests on."""

from typing import NamedTuple

import numpy as np

from svgmrf.estimator.compiled import compiled
from svgmrf.estimator.differential_modes import SpatialModes

# Keeps the regression defined when neighbours are constant or copies of each other.
_RIDGE = 1e-4
_NO_RESIDUAL = 1e-6
_LARGEST_CORRELATION = 1 - 1e-6


class Partials(NamedTuple):
    """Fisher's z of `correlation` has variance 1 / `effective_spots`. Both are NaN where a gene is constant."""

    correlation: np.ndarray
    effective_spots: np.ndarray


def partial_correlations(
    X: np.ndarray, edges: np.ndarray, given: np.ndarray, modes: SpatialModes | None
) -> Partials:
    """Correlate the two columns in each row of `edges`, given the columns in that row of `given` (-1 pads)."""
    genes = _standardised_genes(X)
    gram = genes @ genes.T / np.float32(len(X))
    if modes is None:
        spectra, band_edges = np.empty((len(genes), 0), np.float32), np.zeros(1, np.int64)
    else:
        spectra, band_edges = modes.project(genes), modes.band_edges
    correlation, tails, spatial = _edge_statistics(genes, spectra, band_edges, gram, edges, given)
    independent_spots = len(X) - (given >= 0).sum(axis=1) - 3
    # Either factor can fall below 1 by chance, and the edges where it does would be the ones called.
    inflation = np.maximum(tails, 1) * np.maximum(spatial, 1)
    return Partials(correlation, np.where(independent_spots > 0, independent_spots / inflation, np.nan))


def _standardised_genes(X: np.ndarray) -> np.ndarray:
    genes = np.array(X.T, dtype=np.result_type(X.dtype, np.float32), order="C")
    varies = np.ptp(genes, axis=1) > 0
    genes -= genes.mean(axis=1, keepdims=True)
    genes /= np.where(varies, genes.std(axis=1), np.inf)[:, None]
    return genes.astype(np.float32, copy=False)


@compiled
def _edge_statistics(
    genes: np.ndarray,
    spectra: np.ndarray,
    band_edges: np.ndarray,
    gram: np.ndarray,
    edges: np.ndarray,
    given: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    n_spots = genes.shape[1]
    correlation, tails, spatial = np.full(len(edges), np.nan), np.ones(len(edges)), np.ones(len(edges))
    for e in range(len(edges)):
        pair, neighbours = edges[e], given[e][given[e] >= 0]
        slopes = _slopes(gram, pair, neighbours)
        u, v = _residuals(genes, pair, neighbours, slopes)
        uu, vv = (u @ u) / n_spots, (v @ v) / n_spots
        if min(uu, vv) < _NO_RESIDUAL:
            continue
        r = (u @ v) / n_spots / np.sqrt(uu * vv)
        correlation[e] = r = min(max(r, -_LARGEST_CORRELATION), _LARGEST_CORRELATION)
        plus, minus = _decorrelated(u, v, uu, vv, r)
        tails[e] = _influence_variance(plus, minus)
        if spectra.shape[1]:
            u, v = _residuals(spectra, pair, neighbours, slopes)
            plus, minus = _decorrelated(u, v, uu, vv, r)
            spatial[e] = _spatial_inflation(plus, minus, band_edges, n_spots)
    return correlation, tails, spatial


@compiled
def _slopes(gram: np.ndarray, pair: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Neighbours x 2: the least-squares slopes of both genes."""
    k = len(neighbours)
    system, targets = np.empty((k, k)), np.empty((k, 2))
    for a in range(k):
        for b in range(k):
            system[a, b] = gram[neighbours[a], neighbours[b]]
        system[a, a] += _RIDGE
        targets[a, 0], targets[a, 1] = gram[pair[0], neighbours[a]], gram[pair[1], neighbours[a]]
    if k:
        targets[:] = np.linalg.solve(system, targets)
    return targets.astype(np.float32)


@compiled
def _residuals(
    values: np.ndarray, pair: np.ndarray, neighbours: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    u, v = values[pair[0]].copy(), values[pair[1]].copy()
    for a in range(len(neighbours)):
        neighbour, slope_u, slope_v = values[neighbours[a]], slopes[a, 0], slopes[a, 1]
        for i in range(len(u)):
            u[i] -= slope_u * neighbour[i]
            v[i] -= slope_v * neighbour[i]
    return u.astype(np.float64), v.astype(np.float64)


@compiled
def _decorrelated(
    u: np.ndarray, v: np.ndarray, uu: float, vv: float, r: float
) -> tuple[np.ndarray, np.ndarray]:
    """The sum and the difference of the standardised residuals, each scaled to variance 1.

    In these terms a spot's influence on Fisher's z is (plus² − minus²) / 2, whatever r is.
    """
    scale_u, scale_v = 1 / np.sqrt(uu), 1 / np.sqrt(vv)
    scale_plus, scale_minus = 1 / np.sqrt(2 + 2 * r), 1 / np.sqrt(2 - 2 * r)
    return (u * scale_u + v * scale_v) * scale_plus, (u * scale_u - v * scale_v) * scale_minus


@compiled
def _influence_variance(plus: np.ndarray, minus: np.ndarray) -> float:
    """1 for Gaussian spots; more when a few spots carry the correlation."""
    influence = (plus * plus - minus * minus) / 2
    return (influence @ influence) / len(influence)


@compiled
def _spatial_inflation(plus: np.ndarray, minus: np.ndarray, band_edges: np.ndarray, n_spots: int) -> float:
    """The variance of the summed influence over its value for independent spots.

    Modes are taken as independent and Gaussian, with one 2 x 2 covariance for each band, and one more for all
    the variation that is too fine for the modes.
    """
    total = 0.0
    rest_pp, rest_mm, rest_pm = float(n_spots), float(n_spots), 0.0
    for band in range(len(band_edges) - 1):
        start, stop = band_edges[band], band_edges[band + 1]
        p, m = plus[start:stop], minus[start:stop]
        pp, mm, pm = p @ p, m @ m, p @ m
        total += (pp**2 + mm**2 - 2 * pm**2) / (stop - start)
        rest_pp, rest_mm, rest_pm = rest_pp - pp, rest_mm - mm, rest_pm - pm
    total += (rest_pp**2 + rest_mm**2 - 2 * rest_pm**2) / (n_spots - len(plus))
    return total / (2 * n_spots)
