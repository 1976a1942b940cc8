import numpy as np
from sklearn.covariance import graphical_lasso

from benchmarks.graphical_lasso import graphical_lasso_edges
from tests.estimator.references import modular_data


def test_the_benchmarks_baseline_finds_the_edges_of_scikit_learn():
    correlation = np.corrcoef(modular_data(200, 30).T)
    expected = graphical_lasso(correlation, 0.2, tol=1e-8, enet_tol=1e-10)[1] != 0
    np.fill_diagonal(expected, False)
    assert expected.sum() > 60
    np.testing.assert_array_equal(graphical_lasso_edges(correlation, 0.2), expected)
