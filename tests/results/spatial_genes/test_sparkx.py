import numpy as np
import pytest
from scipy import sparse

from benchmarks.agreement import sparkx_agreement
from svgmrf.results.spatial_genes.patterns import depth_basis, sparkx_statistics


def test_agrees_with_r(shared):
    found = sparkx_agreement(shared / "data")
    assert found["statistic_error"] <= 1e-8
    assert found["p_error"] <= 6e-3
    assert found["same_top_genes"] == 2500


@pytest.mark.parametrize("axes", [2, 1])
def test_sparse_statistics_equal_dense_regressions(axes):
    rng = np.random.default_rng(0)
    positions, totals = np.zeros((300, 2)), rng.integers(50, 5000, 300)
    positions[:, :axes] = rng.uniform(0, 6000, (300, axes))
    values = rng.poisson(0.3, (300, 20)) * rng.lognormal(size=(300, 20))
    cubic = np.vander(np.log(totals), 4)
    y, x = (part - cubic @ np.linalg.lstsq(cubic, part)[0] for part in (values, positions[:, :axes]))
    scores = (x.T @ y).T
    plain = np.array([s @ np.linalg.solve(x.T @ x * r.var(), s) for s, r in zip(scores, y.T, strict=True)])
    sandwich = [s @ np.linalg.solve(x.T * r**2 @ x, s) for s, r in zip(scores, y.T, strict=True)]
    assert (sandwich < plain).any() and (sandwich > plain).any()

    for robust, expected in ((False, plain), (True, np.minimum(plain, sandwich))):
        found = sparkx_statistics(sparse.csr_matrix(values), positions, depth_basis(totals), robust=robust)
        assert found[:, 0] == pytest.approx(expected)
