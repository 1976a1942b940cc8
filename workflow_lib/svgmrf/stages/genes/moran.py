"""Moran's I on one section, through squidpy."""

import numpy as np
from anndata import AnnData
from scipy import sparse
from scipy.special import log_ndtr

from svgmrf.stages.genes.covariates import CONSTANT_SHARE
from svgmrf.support import extras

_NEIGHBOURS = 6
# Residuals are dense, so genes go through in chunks of this many values.
_CHUNK_VALUES = 8_000_000


def moran_log_p(values: sparse.csr_matrix, positions: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """One-sided log p of positive autocorrelation in each gene's residuals on orthonormal `covariates`."""
    squidpy = extras.load("squidpy", "genes.method: moran")
    n_spots, n_genes = values.shape
    spots = AnnData(shape=(n_spots, 0), obsm={"spatial": positions})
    nearest = squidpy.gr.spatial_neighbors_knn(spots, n_neighs=_NEIGHBOURS, copy=True).connectivities
    graph = sparse.csr_matrix(nearest.maximum(nearest.T), dtype=np.float64)
    # The mean of I under the null, for regression residuals.
    expected = -np.sum(covariates * (graph @ covariates)) / graph.sum() * n_spots
    expected /= n_spots - np.sum(covariates**2)

    log_p = np.zeros(n_genes)
    by_gene = values.tocsc()
    width = max(1, _CHUNK_VALUES // n_spots)
    for start in range(0, n_genes, width):
        chunk = by_gene[:, start : start + width].toarray().astype(np.float64)
        residuals = chunk - covariates @ (covariates.T @ chunk)
        varies = np.sum(residuals**2, axis=0) > CONSTANT_SHARE * np.sum(chunk**2, axis=0)
        if not varies.any():
            continue
        genes = AnnData(residuals[:, varies], obsp={"spatial_connectivities": graph})
        found = squidpy.gr.spatial_autocorr(
            genes, mode="moran", transformation=False, corr_method=None, copy=True
        ).loc[genes.var_names]
        variance = np.maximum(found["var_norm"].to_numpy(), _empirical_variance(genes.X, graph))
        z = (found["I"].to_numpy() - expected) / np.sqrt(variance)
        log_p[start + np.flatnonzero(varies)] = log_ndtr(-z)
    return log_p


def _empirical_variance(residuals: np.ndarray, graph: sparse.csr_matrix) -> np.ndarray:
    """The variance of I given each residual's size.

    Under the normal theory alone, two neighbouring spots that share a rare gene by chance are significant.
    """
    squares = residuals**2
    squares /= squares.mean(axis=0)
    return 2 * np.sum(squares * (graph @ squares), axis=0) / graph.sum() ** 2
