"""FASJEM with the group penalty (Wang, Gao and Qi, 2017), solved exactly for each pair of genes.

For a pair's K backward-map entries b: minimise ‖x‖₁ + ε‖x‖₂ with ‖x − b‖∞ ≤ λ and ‖x − b‖₂ ≤ ελ.
"""

import numpy as np
from scipy import sparse

from svgmrf.estimator.fitting import screening
from svgmrf.estimator.fitting.packed import ComponentMatrix
from svgmrf.estimator.fitting.screening import Pairs
from svgmrf.estimator.fitting.solver import assemble
from svgmrf.estimator.numerics.compiled import compiled

_HALVINGS = 36


def solve_fasjem(maps: list[ComponentMatrix], *, radius: float, epsilon: float) -> list[sparse.csr_array]:
    """One estimate for each backward map, with λ = `radius`. As in Elem-q, the diagonal is not shrunk."""
    negligible = radius * min(1, epsilon / len(maps) ** 0.5)
    strips = screening.strips(len(maps[0].component))
    pairs = Pairs.join([screening.screen(maps, strip, 2 * negligible) for strip in strips])
    shrunk = np.sign(pairs.values) * _shrink_pairs(np.abs(pairs.values), float(radius), float(epsilon))
    diagonal = screening.diagonal(maps)
    return [assemble(pairs._replace(values=shrunk), diagonal, group) for group in range(len(maps))]


@compiled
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


@compiled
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
