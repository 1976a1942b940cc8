from importlib.util import find_spec

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from svgmrf.estimator.generator import simulate_networks
from svgmrf.experiments import peers
from svgmrf.experiments.peers import fit_fgl, fit_gglasso, optimality_gap

needs_gglasso = pytest.mark.skipif(find_spec("gglasso") is None, reason="gglasso is not installed")
PENALTIES = {"lambda1": 0.1, "lambda2": 0.05}


@pytest.fixture(scope="module")
def covariances():
    made = simulate_networks(n_regions=3, n_genes=6, n_modules=1, n_samples=40, seed=0)
    return np.array([np.corrcoef(made.X[made.groups == region].T) for region in range(3)])


def reference(covariances, joint_penalty):
    thetas = [cp.Variable((6, 6), symmetric=True) for _ in covariances]
    off_diagonal = cp.vstack([cp.vec(cp.multiply(1 - np.eye(6), theta), order="C") for theta in thetas])
    loss = sum(cp.trace(S @ theta) - cp.log_det(theta) for S, theta in zip(covariances, thetas, strict=True))
    penalty = PENALTIES["lambda1"] * cp.sum(cp.abs(off_diagonal))
    penalty += PENALTIES["lambda2"] * joint_penalty(thetas, off_diagonal)
    cp.Problem(cp.Minimize(loss + penalty)).solve(solver=cp.CLARABEL)
    return np.array([theta.value for theta in thetas])


def fused(thetas, _):
    return sum(cp.sum(cp.abs(thetas[a] - thetas[b])) for a in range(3) for b in range(a))


def grouped(_, off_diagonal):
    return cp.sum(cp.norm(off_diagonal, axis=0))


def test_fgl_agrees_with_r(shared):
    samples, expected = (
        pd.read_csv(shared / "expected" / f"fgl_{name}.tsv", sep="\t", index_col="group")
        for name in ("input", "precisions")
    )
    observed = np.array([np.cov(group.T, bias=True) for _, group in samples.groupby("group")])
    fit = fit_fgl(observed, **PENALTIES, time_cap=np.inf, tolerance=1e-8)
    np.testing.assert_allclose(np.vstack(fit.precisions), expected, atol=1e-5)
    np.testing.assert_array_equal(np.vstack(fit.precisions) != 0, expected != 0)


@pytest.mark.parametrize(
    ("fit", "joint_penalty"), [(fit_fgl, fused), pytest.param(fit_gglasso, grouped, marks=needs_gglasso)]
)
def test_cold_and_warm_fits_agree_with_cvxpy(covariances, fit, joint_penalty):
    expected = reference(covariances, joint_penalty)
    nearby = fit(covariances, lambda1=0.2, lambda2=0.02, time_cap=np.inf).precisions
    for start in (None, nearby):
        found = fit(covariances, **PENALTIES, time_cap=np.inf, start=start)
        assert not found.capped
        np.testing.assert_allclose(found.precisions, expected, atol=5e-3)


@pytest.mark.parametrize("fit", [fit_fgl, pytest.param(fit_gglasso, marks=needs_gglasso)])
def test_a_capped_fit_says_so_and_gives_no_estimate(covariances, fit):
    stopped = fit(covariances, **PENALTIES, time_cap=0)
    assert stopped.capped
    assert stopped.precisions is None


def test_the_optimality_gap_tells_the_optimum_from_other_points(covariances):
    optimum = reference(covariances, grouped)
    assert optimality_gap(optimum, covariances, **PENALTIES) < 1e-3
    assert optimality_gap(optimum * np.eye(6), covariances, **PENALTIES) > 0.1
    assert optimality_gap(-optimum, covariances, **PENALTIES) == np.inf


@needs_gglasso
def test_gglasso_is_not_believed_when_it_stops_early(covariances, monkeypatch):
    monkeypatch.setattr(peers, "_ABSOLUTE_TOLERANCE", 1.0)
    with pytest.raises(RuntimeError, match="not optimal"):
        fit_gglasso(covariances, **PENALTIES, time_cap=np.inf)
