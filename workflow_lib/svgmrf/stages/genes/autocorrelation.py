"""Autocorrelation between neighbouring spots of one section, without making the matrix dense."""

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr

from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.stages.genes.covariates import CONSTANT_SHARE


def autocorrelation_log_p(
    values: sparse.csr_matrix, graph: sparse.csr_matrix, covariates: np.ndarray
) -> np.ndarray:
    """One-sided log p that neighbours' residuals on orthonormal `covariates` are alike.

    The statistic is the numerator of Moran's I over a symmetric `graph` of ones. Its variance is taken
    given each residual's size, since shallow spots are noisier and neighbours share a rare gene by chance.
    """
    by_gene = sparse.csr_matrix(values.T, dtype=np.float64)
    coefficients = by_gene @ covariates
    products = _neighbour_products(by_gene, graph, covariates, -coefficients)

    # A squared residual is the squared fit, which has low rank, and a term that is zero without a count.
    first, second = np.triu_indices(covariates.shape[1])
    extra = _beyond_squared_fit(by_gene.indptr, by_gene.indices, by_gene.data, covariates, coefficients)
    squared_products = _neighbour_products(
        sparse.csr_matrix((extra, by_gene.indices, by_gene.indptr), shape=by_gene.shape),
        graph,
        covariates[:, first] * covariates[:, second],
        coefficients[:, first] * coefficients[:, second] * np.where(first == second, 1, 2),
    )

    raw_sum = np.asarray(by_gene.power(2).sum(axis=1)).ravel()
    residual_sum = raw_sum - np.sum(coefficients**2, axis=1)
    noise = residual_sum / max(len(covariates) - np.sum(covariates**2), 1)
    expected = -np.sum(covariates * (graph @ covariates)) * noise
    variance = 2 * np.maximum(squared_products, graph.nnz * noise**2)
    varies = (residual_sum > CONSTANT_SHARE * raw_sum) & (variance > 0)
    log_p = np.zeros(len(varies))
    log_p[varies] = log_ndtr((expected - products)[varies] / np.sqrt(variance[varies]))
    return log_p


def _neighbour_products(
    by_gene: sparse.csr_matrix, graph: sparse.csr_matrix, basis: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    """xᵀ graph x for each row x of by_gene + coefficients basisᵀ."""
    upper = sparse.triu(graph, format="csr")
    own = _pair_sums(by_gene.indptr, by_gene.indices, by_gene.data, upper.indptr, upper.indices)
    around = graph @ basis
    return 2 * own + np.sum(
        coefficients * (2 * (by_gene @ around) + coefficients @ (basis.T @ around)), axis=1
    )


@compiled
def _pair_sums(
    starts: np.ndarray, spots: np.ndarray, values: np.ndarray, first_links: np.ndarray, linked: np.ndarray
) -> np.ndarray:
    sums, dense = np.zeros(len(starts) - 1), np.zeros(len(first_links) - 1)
    for gene in range(len(sums)):
        for at in range(starts[gene], starts[gene + 1]):
            dense[spots[at]] = values[at]
        total = 0.0
        for at in range(starts[gene], starts[gene + 1]):
            around = 0.0
            for link in range(first_links[spots[at]], first_links[spots[at] + 1]):
                around += dense[linked[link]]
            total += values[at] * around
        sums[gene] = total
        for at in range(starts[gene], starts[gene + 1]):
            dense[spots[at]] = 0.0
    return sums


@compiled
def _beyond_squared_fit(
    starts: np.ndarray,
    spots: np.ndarray,
    values: np.ndarray,
    covariates: np.ndarray,
    coefficients: np.ndarray,
) -> np.ndarray:
    """(value − fit)² − fit², for each stored value."""
    extra = np.empty(len(values))
    for gene in range(len(starts) - 1):
        for at in range(starts[gene], starts[gene + 1]):
            fit = 0.0
            for column in range(covariates.shape[1]):
                fit += covariates[spots[at], column] * coefficients[gene, column]
            extra[at] = values[at] * (values[at] - 2 * fit)
    return extra
