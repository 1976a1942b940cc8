"""The tests for a spatial pattern in one section. None makes the matrix dense.

They are SPARK-X (Zhu, Sun and Zhou 2021), autocorrelation between neighbours, and squidpy's Moran's I.
P-values are natural logarithms, since the best genes' p underflows.
"""

import numpy as np
from anndata import AnnData
from scipy import sparse
from scipy.special import gammaln, log_ndtr, logsumexp, xlogy

from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.support import extras

_DEPTH_DEGREE = 3
# A residual sum of squares below this share of the raw one is rounding error: the gene is constant.
CONSTANT_SHARE = 1e-10
_SCALE_QUANTILES = (0.2, 0.4, 0.6, 0.8, 1.0)
_NEIGHBOURS = 6
# Residuals are dense, so genes go through in chunks of this many values.
_CHUNK_VALUES = 8_000_000
# Below this log p, tan((1/2 - p)π) is 1/(pπ) to machine precision.
_TINY = -100.0
# At p = 1 the Cauchy quantile is minus infinity, which would veto every other test.
_LARGEST_P = 1 - 1e-9


def orthonormal_basis(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of columns whose entries are of order 1; a lost dimension is a zero column."""
    vectors, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors * (lengths > 1e-8 * np.sqrt(len(columns)))


def intercept_basis(n_spots: int) -> np.ndarray:
    return np.full((n_spots, 1), 1 / np.sqrt(n_spots))


def depth_basis(totals: np.ndarray) -> np.ndarray:
    """An intercept and a cubic in log depth."""
    depth = np.log(np.maximum(totals, 1))
    return orthonormal_basis(np.vander(depth - depth.mean(), _DEPTH_DEGREE + 1))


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


def combine_cauchy(log_p: np.ndarray) -> np.ndarray:
    """The Cauchy rule over each row's tests, which may depend on each other."""
    p = np.clip(np.exp(log_p), np.exp(_TINY), _LARGEST_P)
    moderate = np.log(np.arctan2(1, np.mean(1 / np.tan(np.pi * p), axis=1)) / np.pi)
    harmonic = np.log(log_p.shape[1]) - logsumexp(-log_p, axis=1)
    return np.where(log_p.min(axis=1) < _TINY, harmonic, moderate)


def combine_smallest(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Šidák's rule for the smaller of two p-values. Unlike Cauchy's, one near 1 cannot cancel the other."""
    smallest = np.minimum(first, second)
    return np.minimum(smallest + np.log(2 - np.exp(smallest)), 0)


def combine_fisher(log_p: np.ndarray) -> np.ndarray:
    """Fisher's rule over each row's independent tests. NaN is a test not made; a row of them gives p = 1."""
    tests = np.maximum(np.isfinite(log_p).sum(axis=1, keepdims=True), 1)
    total = -np.nansum(log_p, axis=1, keepdims=True)
    # With 2m degrees of freedom the chi-square tail is a Poisson sum of m terms.
    order = np.arange(log_p.shape[1])
    terms = np.where(order < tests, xlogy(order, total) - gammaln(order + 1), -np.inf)
    return np.minimum(logsumexp(terms - total, axis=1), 0)


def adjust_benjamini_yekutieli(log_p: np.ndarray) -> np.ndarray:
    if not len(log_p):
        return log_p
    order = np.argsort(log_p)
    ranks = np.arange(1, len(log_p) + 1)
    scaled = log_p[order] + np.log(len(log_p) * np.sum(1 / ranks) / ranks)
    adjusted = np.empty(len(log_p))
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.minimum(adjusted, 0)
