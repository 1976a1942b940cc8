import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from svgmrf import solve
from svgmrf.errors import InputError
from svgmrf.estimator.fitting.solver import fuse


def symmetric(array):
    return np.tril(array) + np.tril(array, -1).swapaxes(-1, -2)


def make_weights(kind, n_groups, rng):
    weights = np.ones((n_groups, n_groups)) if kind == "equal" else rng.uniform(0.1, 1, (n_groups, n_groups))
    if kind == "sparse":
        weights *= rng.random(weights.shape) < 2.5 / n_groups
    if kind == "ties":
        weights = rng.integers(0, 3, weights.shape) / 2
    return symmetric(weights)


def incidence(weights):
    first, second = np.triu_indices(len(weights), 1)
    identity = np.eye(len(weights))
    return identity[first] - identity[second], weights[first, second]


def oracle(values, weights, mu, gamma, q, precisions=1):
    """The printed objective for a (K, entries) array, with one mu for each entry."""
    theta = cp.Variable(values.shape)
    differences, pair_weights = incidence(weights)
    gaps = cp.abs(differences @ theta) if q == 1 else cp.square(differences @ theta)
    misfit = cp.sum_squares(cp.multiply(np.sqrt(precisions), theta - values))
    objective = misfit + cp.sum(cp.abs(theta) @ mu) + gamma * cp.sum(pair_weights @ gaps)
    cp.Problem(cp.Minimize(objective)).solve(solver=cp.OSQP, eps_abs=1e-10, eps_rel=1e-10, max_iter=200_000)
    return theta.value


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize("kind", ["equal", "dense", "sparse", "ties"])
@pytest.mark.parametrize("n_groups", [2, 3, 5, 8, 13, 24])
def test_solve_equals_cvxpy(n_groups, kind, q):
    rng = np.random.default_rng(n_groups)
    backward = symmetric(rng.normal(size=(n_groups, 4, 4)) * rng.uniform(0.1, 1, (4, 4)))
    if kind == "ties":
        backward = np.round(backward * 4) / 4
    weights = make_weights(kind, n_groups, rng)
    mu, gamma, penalize_diagonal = 0.5, (0.5 if kind == "sparse" else 2 / n_groups), n_groups % 2 == 1
    rows, columns = np.tril_indices(4)
    mus = mu * ((rows != columns) | penalize_diagonal)
    expected = oracle(backward[:, rows, columns], weights, mus, gamma, q)

    solution = solve(backward, weights, mu=mu, gamma=gamma, q=q, penalize_diagonal=penalize_diagonal)

    dense = np.array([matrix.toarray() for matrix in solution])
    np.testing.assert_allclose(dense[:, rows, columns], expected, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(dense, dense.mT)
    assert all(matrix.data.all() for matrix in solution)


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize(
    ("n_groups", "kind"), [(2, "equal"), (5, "equal"), (6, "sparse"), (8, "ties"), (13, "dense")]
)
def test_entries_weighted_by_precision_equal_cvxpy(n_groups, kind, q):
    rng = np.random.default_rng(n_groups)
    values, precisions = rng.normal(size=(12, n_groups)), rng.lognormal(0, 1.5, (12, n_groups))
    weights, gamma = make_weights(kind, n_groups, rng), 2 / n_groups
    expected = oracle(values.T, weights, np.full(12, 0.5), gamma, q, precisions.T).T

    for solver in ("numba", "cvxpy"):
        found = fuse(values, weights, mu=0.5, gamma=gamma, q=q, precisions=precisions, solver=solver)
        np.testing.assert_allclose(found, expected, rtol=0, atol=2e-5)


def optimality_gap(theta, f, weights, mu, gamma, q):
    """The least maximum norm of a subgradient at theta, by linear programming."""
    differences, pair_weights = incidence(weights)
    gradient = 2 * (theta - f)
    terms, signs = mu * np.eye(len(f)), np.sign(theta)
    if q == 1:
        terms = np.hstack([terms, gamma * differences.T * pair_weights])
        gaps = differences @ theta
        signs = np.concatenate([signs, np.sign(gaps) * (np.abs(gaps) > 1e-11)])
    else:
        gradient += 2 * gamma * differences.T @ (pair_weights * (differences @ theta))
    slack = -np.ones((len(f), 1))
    return linprog(
        np.r_[np.zeros(len(signs)), 1],
        A_ub=np.block([[terms, slack], [-terms, slack]]),
        b_ub=np.r_[-gradient, gradient],
        bounds=[(sign, sign) if sign else (-1, 1) for sign in signs] + [(0, None)],
    ).fun


problems = given(
    seed=st.integers(0, 10**6),
    n_groups=st.sampled_from([1, 2, 3, 4, 7, 12, 30, 50]),
    kind=st.sampled_from(["equal", "dense", "sparse", "ties"]),
    mu=st.sampled_from([0, 0.1, 0.5, 2]),
    gamma=st.sampled_from([0, 0.01, 0.05, 0.25, 1, 100]),
)


@pytest.mark.parametrize("q", [1, 2])
@problems
def test_solutions_meet_the_optimality_conditions(q, seed, n_groups, kind, mu, gamma):
    rng = np.random.default_rng(seed)
    weights = make_weights(kind, n_groups, rng)
    f = rng.normal(size=n_groups) + rng.normal()
    values = np.array([f, np.round(f * 2) / 4])
    for theta, row in zip(fuse(values, weights, mu=mu, gamma=gamma, q=q), values, strict=True):
        assert optimality_gap(theta, row, weights, mu, gamma, q) < 1e-7


@pytest.mark.parametrize("q", [1, 2])
@problems
def test_an_absent_group_is_left_out_and_order_does_not_matter(q, seed, n_groups, kind, mu, gamma):
    rng = np.random.default_rng(seed)
    weights = make_weights(kind, n_groups + 1, rng)
    values = rng.normal(size=(20, n_groups + 1))
    absent, *present = rng.permutation(n_groups + 1)
    values[:, absent] = np.nan

    solution = fuse(values, weights, mu=mu, gamma=gamma, q=q)

    without = fuse(values[:, present], weights[np.ix_(present, present)], mu=mu, gamma=gamma, q=q)
    np.testing.assert_allclose(solution[:, present], without, atol=1e-10)
    assert not solution[:, absent].any()


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize("kind", ["equal", "dense"])
def test_a_huge_gamma_gives_the_shrunken_mean(kind, q):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 6))
    mean = values.mean(axis=1, keepdims=True)
    expected = np.sign(mean) * np.maximum(np.abs(mean) - 0.1, 0) * np.ones(6)
    solution = fuse(values, make_weights(kind, 6, rng), mu=0.2, gamma=1e12, q=q)
    np.testing.assert_allclose(solution, expected, atol=1e-9)


@pytest.mark.parametrize("q", [1, 2])
def test_the_cvxpy_solver_finds_the_same_edges(q):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(100, 4))
    values[:10, 2] = values[10] = np.nan
    weights = make_weights("dense", 4, rng)
    ours, reference = (
        fuse(values, weights, mu=1, gamma=0.3, q=q, solver=name) for name in ("numba", "cvxpy")
    )
    np.testing.assert_allclose(ours, reference, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(ours != 0, reference != 0)


def test_screening_in_strips_loses_no_pair():
    backward = symmetric(np.random.default_rng(2).normal(size=(3, 700, 700)))
    weights = np.ones((3, 3))
    expected = fuse(backward.reshape(3, -1).T, weights, mu=4, gamma=0.1).T.reshape(backward.shape)
    solution = solve(backward, weights, mu=4, gamma=0.1, penalize_diagonal=True, threads=2)
    np.testing.assert_array_equal([matrix.toarray() for matrix in solution], expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"backward": np.eye(3)}, "backward: its shape"),
        ({"backward": np.full((2, 3, 3), np.nan)}, "backward: .*NaN"),
        ({"backward": np.arange(18).reshape(2, 3, 3)}, "backward: .*not symmetric"),
        ({"weights": np.ones((3, 3))}, "weights: its shape"),
        ({"weights": [[0, -1], [-1, 0]]}, "weights: .*negative"),
        ({"weights": [[0, 1], [2, 0]]}, "weights: .*not symmetric"),
        ({"weights": [[0, np.inf], [np.inf, 0]]}, "weights: .*infinite"),
        ({"mu": -1}, "mu: "),
        ({"gamma": np.nan}, "gamma: "),
        ({"q": 3}, "q: "),
        ({"solver": "gurobi"}, "solver: "),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_input_is_refused(change, message):
    arguments = {"backward": np.ones((2, 3, 3)), "weights": np.ones((2, 2)), "mu": 0.1, "gamma": 0.1}
    with pytest.raises(InputError, match=message):
        solve(**arguments | change)
