import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.estimator.fitting.packed import ComponentMatrix
from svgmrf.experiments.peers import solve_fasjem


def dense_fasjem(backward, **settings):
    estimates = solve_fasjem([ComponentMatrix.from_dense(matrix) for matrix in backward], **settings)
    return np.array([estimate.toarray() for estimate in estimates])


def backward_maps(n_regions, n_genes, seed):
    draws = np.random.default_rng(seed).normal(0, 0.3, (n_regions, n_genes, n_genes))
    return draws + draws.transpose(0, 2, 1)


@pytest.mark.parametrize("epsilon", [0.3, 1.0, 1.3, 1.7, 3.0])
def test_agrees_with_cvxpy_on_the_joint_problem(epsilon):
    backward, radius = backward_maps(4, 7, seed=1), 0.45
    rows, columns = np.triu_indices(7, k=1)
    entries = backward[:, rows, columns]
    x = cp.Variable(entries.shape)
    cp.Problem(
        cp.Minimize(cp.sum(cp.abs(x)) + epsilon * cp.sum(cp.norm(x, axis=0))),
        [cp.abs(x - entries) <= radius, cp.norm(x - entries, axis=0) <= epsilon * radius],
    ).solve(solver=cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    ours = dense_fasjem(backward, radius=radius, epsilon=epsilon)[:, rows, columns]
    np.testing.assert_allclose(ours, x.value, atol=1e-4)
    np.testing.assert_array_equal(ours != 0, np.abs(x.value) > 1e-4)


@given(st.integers(1, 6), st.floats(0.05, 1), st.floats(0.1, 3), st.integers(0, 1000))
def test_estimates_are_feasible_and_symmetric_and_keep_the_diagonal(n_regions, radius, epsilon, seed):
    backward = backward_maps(n_regions, 5, seed)
    estimate = dense_fasjem(backward, radius=radius, epsilon=epsilon)
    moved = estimate - backward
    assert np.abs(moved).max() <= radius + 1e-9
    assert np.linalg.norm(moved, axis=0).max() <= epsilon * radius + 1e-9
    assert not np.diagonal(moved, axis1=1, axis2=2).any()
    np.testing.assert_array_equal(estimate, estimate.transpose(0, 2, 1))
