"""FASJEM with the group penalty (Wang, Gao and Qi, 2017), solved exactly for each pair of genes.

For a pair's K backward-map entries b: minimise ‖x‖₁ + ε‖x‖₂ with ‖x − b‖∞ ≤ λ and ‖x − b‖₂ ≤ ελ.
"""

import numpy as np
from numba import njit

_HALVINGS = 40


def solve_fasjem(backward: np.ndarray, *, radius: float, epsilon: float) -> np.ndarray:
    """(K, d, d) backward maps to (K, d, d) estimates, with λ = `radius`. The diagonal is not shrunk."""
    infeasible_at_zero = (np.abs(backward).max(axis=0) > radius) | (
        np.linalg.norm(backward, axis=0) > epsilon * radius
    )
    rows, columns = np.nonzero(np.triu(infeasible_at_zero, k=1))
    entries = np.ascontiguousarray(backward[:, rows, columns].T)
    shrunk = np.sign(entries) * _shrink_pairs(np.abs(entries), float(radius), float(epsilon))
    estimate = backward * np.eye(backward.shape[1])
    estimate[:, rows, columns] = estimate[:, columns, rows] = shrunk.T
    return estimate


@njit(cache=True)
def _shrink_pairs(sizes: np.ndarray, radius: float, epsilon: float) -> np.ndarray:
    """Bisect on the multiplier of the ball constraint: a longer step moves x further from b."""
    shrunk = np.maximum(sizes - radius, 0.0)
    limit = (epsilon * radius) ** 2
    for pair in range(len(sizes)):
        b, x = sizes[pair], shrunk[pair]
        if ((b - x) ** 2).sum() <= limit:
            continue
        low, high = 0.0, b.max()
        for _ in range(_HALVINGS):
            step = (low + high) / 2
            if _proximal_point(b, radius, epsilon, step, x) > limit:
                high = step
            else:
                low = step
    return shrunk


@njit(cache=True)
def _proximal_point(b: np.ndarray, radius: float, epsilon: float, step: float, x: np.ndarray) -> float:
    """Set x to the minimiser of ½‖x − b‖² + step·(‖x‖₁ + ε‖x‖₂) over the box, and return ‖x − b‖².

    Given its norm, x has a closed form; bisection finds the norm that agrees with it.
    """
    low, high = 0.0, b.sum()
    for _ in range(_HALVINGS):
        norm = (low + high) / 2
        scale = norm / (norm + epsilon * step)
        squares = 0.0
        for k in range(len(b)):
            x[k] = max(scale * (b[k] - step), b[k] - radius, 0.0)
            squares += x[k] ** 2
        if squares > norm**2:
            low = norm
        else:
            high = norm
    return ((b - x) ** 2).sum()
