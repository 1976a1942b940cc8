"""Exact solver of the per-pair problem for q = 2.

Halved, it is ½‖θ − f‖² + shrink·‖θ‖₁ + ½ Σ_{k<l} coupling[k, l]·(θ_k − θ_l)². Each row of `values`
is one f. A NaN takes that group out of the row's problem, and its result stays zero.
"""

import numpy as np

from svgmrf.estimator.numerics.compiled import compiled

_ROUNDING = 1e-13
_SWEEPS = 2


@compiled
def _sweep(
    f: np.ndarray, theta: np.ndarray, coupling: np.ndarray, diagonal: np.ndarray, shrink: float
) -> None:
    for k in range(len(f)):
        pull = f[k]
        for other in range(len(f)):
            pull += coupling[k, other] * theta[other]
        # A NaN fails the comparison, so an absent group stays at zero.
        theta[k] = (pull - np.sign(pull) * shrink) / diagonal[k] if abs(pull) > shrink else 0.0


@compiled
def _step_on_support(
    f: np.ndarray,
    theta: np.ndarray,
    coupling: np.ndarray,
    shrink: float,
    support: np.ndarray,
    links: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Move to the minimum for theta's signs, or to the first sign change. True if it got there.

    The elimination carries row sums in place of the diagonal. It then never subtracts, and stays
    accurate however large the coupling is.
    """
    target, row_sum, pivot = work[0], work[1], work[2]
    size = 0
    for k in range(len(f)):
        if theta[k] != 0:
            support[size] = k
            size += 1
    for a in range(size):
        k = support[a]
        target[a] = f[k] - np.sign(theta[k]) * shrink
        row_sum[a] = 1.0
        for other in range(len(f)):
            if theta[other] == 0 and not np.isnan(f[other]):
                row_sum[a] += coupling[k, other]
        for b in range(a):
            links[a, b] = coupling[k, support[b]]
    for a in range(size - 1, -1, -1):
        pivot[a] = row_sum[a]
        for b in range(a):
            pivot[a] += links[a, b]
        for b in range(a):
            share = links[a, b] / pivot[a]
            target[b] += share * target[a]
            row_sum[b] += share * row_sum[a]
            for c in range(b):
                links[b, c] += share * links[a, c]
    step, blocked = 1.0, -1
    for a in range(size):
        for b in range(a):
            target[a] += links[a, b] * target[b]
        target[a] /= pivot[a]
        now = theta[support[a]]
        if shrink > 0 and np.sign(target[a]) != np.sign(now) and now / (now - target[a]) <= step:
            step, blocked = now / (now - target[a]), a
    for a in range(size):
        theta[support[a]] = 0.0 if a == blocked else (1 - step) * theta[support[a]] + step * target[a]
    return blocked < 0


@compiled
def _zeros_are_optimal(f: np.ndarray, theta: np.ndarray, coupling: np.ndarray, shrink: float) -> bool:
    for k in range(len(f)):
        if theta[k] == 0:
            pull, magnitude = f[k], abs(f[k])
            for other in range(len(f)):
                pull += coupling[k, other] * theta[other]
                magnitude += coupling[k, other] * abs(theta[other])
            if abs(pull) > shrink + _ROUNDING * magnitude:
                return False
    return True


@compiled
def fuse_by_active_set(values: np.ndarray, coupling: np.ndarray, shrink: float, out: np.ndarray) -> None:
    """Coordinate descent proposes signs and a linear solve finishes; each round lowers the objective."""
    groups = values.shape[1]
    diagonal = np.empty(groups)
    support = np.empty(groups, np.int64)
    links = np.empty((groups, groups))
    work = np.empty((3, groups))
    for row in range(len(values)):
        f, theta = values[row], out[row]
        if _zeros_are_optimal(f, theta, coupling, shrink):
            continue
        diagonal[:] = 1.0
        for other in range(groups):
            if not np.isnan(f[other]):
                for k in range(groups):
                    diagonal[k] += coupling[other, k]
        for _ in range(100 * groups):
            for _ in range(_SWEEPS):
                _sweep(f, theta, coupling, diagonal, shrink)
            while not _step_on_support(f, theta, coupling, shrink, support, links, work):
                pass
            if _zeros_are_optimal(f, theta, coupling, shrink):
                break
        else:
            raise ArithmeticError("The q = 2 solver did not converge.")
