"""The per-pair problem as printed, handed to cvxpy: slow, and independent of the compiled solvers."""

import cvxpy as cp
import numpy as np

_BATCH = 64
# As tight as the solver reaches, since the error in the solution is the root of that in the objective.
_TOLERANCE = 1e-13
# An interior-point method never returns an exact zero.
_ZERO = 2e-7


def fuse_with_cvxpy(
    values: np.ndarray,
    weights: np.ndarray,
    mu: float,
    gamma: float,
    q: int,
    precisions: np.ndarray | float = 1,
) -> np.ndarray:
    precisions = np.broadcast_to(precisions, values.shape)
    out = np.zeros_like(values)
    patterns, pattern_of = np.unique(~np.isnan(values), axis=0, return_inverse=True)
    for pattern, present in enumerate(patterns):
        rows = np.flatnonzero(pattern_of == pattern)
        for start in range(0, len(rows) if present.any() else 0, _BATCH):
            batch = np.ix_(rows[start : start + _BATCH], present)
            out[batch] = _solve(
                values[batch], precisions[batch], weights[np.ix_(present, present)], mu, gamma, q
            )
    return out


def _solve(
    values: np.ndarray, precisions: np.ndarray, weights: np.ndarray, mu: float, gamma: float, q: int
) -> np.ndarray:
    theta = cp.Variable(values.shape)
    objective = cp.sum_squares(cp.multiply(np.sqrt(precisions), theta - values))
    if mu > 0:
        objective += mu * cp.sum(cp.abs(theta))
    first, second = np.nonzero(np.triu(gamma * weights, 1))
    if len(first):
        identity = np.eye(len(weights))
        gaps = theta @ (identity[:, first] - identity[:, second])
        objective += gamma * cp.sum((cp.abs(gaps) if q == 1 else cp.square(gaps)) @ weights[first, second])
    problem = cp.Problem(cp.Minimize(objective))
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=_TOLERANCE, tol_gap_rel=_TOLERANCE, tol_feas=_TOLERANCE)
    if theta.value is None:
        raise ArithmeticError(f"cvxpy ended with the status {problem.status!r}.")
    return np.where(np.abs(theta.value) > _ZERO, theta.value, 0.0)
