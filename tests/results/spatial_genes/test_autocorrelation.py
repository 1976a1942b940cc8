import numpy as np
from scipy import sparse, stats

from svgmrf.results.spatial_genes.patterns import autocorrelation_log_p, depth_basis
from svgmrf.tissue.neighbours import neighbour_graph


def test_the_sparse_sums_give_the_dense_formula():
    rng = np.random.default_rng(0)
    positions, totals = rng.uniform(0, 1000, (200, 2)), rng.lognormal(6, 1, 200)
    values = rng.poisson(np.outer(totals / 400, rng.lognormal(0, 1, 30))).astype(float)
    graph, covariates = neighbour_graph(positions, np.zeros(200)), depth_basis(totals)

    links, residual_maker = graph.toarray(), np.eye(200) - covariates @ covariates.T
    residuals = residual_maker @ values
    noise = np.sum(residuals**2, axis=0) / 196
    excess = np.diag(residuals.T @ links @ residuals) - np.trace(residual_maker @ links) * noise
    variance = 2 * np.maximum(np.diag(residuals.T**2 @ links @ residuals**2), links.sum() * noise**2)

    found = autocorrelation_log_p(sparse.csr_matrix(values), graph, covariates)
    np.testing.assert_allclose(found, stats.norm.logsf(excess / np.sqrt(variance)), rtol=1e-8)
