"""The methods that Elem-q is compared with.

FASJEM with the group penalty (Wang, Gao and Qi, 2017) is solved exactly for each pair of genes. For a pair's
K backward-map entries b, it minimises ‖x‖₁ + ε‖x‖₂ with ‖x − b‖∞ ≤ λ and ‖x − b‖₂ ≤ ελ.

The fused graphical lasso (Danaher, Wang and Witten, 2014) is solved by ADMM. It minimises
Σ_k [tr(S_k Θ_k) − log det Θ_k + λ₁‖Θ_k‖₁ off the diagonal] + λ₂ Σ_{k<l} ‖Θ_k − Θ_l‖₁.

The GGLasso package's group graphical lasso runs until it has really converged or its time is up.
"""

import io
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from svgmrf.estimator.fitting import packed
from svgmrf.estimator.fitting.packed import ComponentMatrix, Pairs
from svgmrf.estimator.fitting.solver import assemble, solve
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.support.extras import require

# Bisection then ends within 1e-10 of its range.
_HALVINGS = 36
# Within the range of 1.5 to 1.8 that is usual for ADMM.
_OVER_RELAXATION = 1.6
_IMBALANCE = 3  # the ratio of the two residuals at which the step changes
_ADAPTIVE_ITERATIONS = 200  # ADMM is only sure to converge once the step stays fixed
# GGLasso multiplies its absolute tolerance by K·d²/2, so its default stops a large problem at once.
# Only the relative tolerance is left to act, starting at the package's default.
_ABSOLUTE_TOLERANCE = 1e-16
_RELATIVE_TOLERANCES = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
_ITERATION_LIMIT = 100_000
OPTIMALITY_TOLERANCE = 5e-3
# The calling thread's CPU time, so that whether a fit meets its cap does not depend on what else is running.
_clock = time.thread_time


@dataclass(frozen=True)
class PeerFit:
    """A converged fit, or none: an iterate that the time cap stopped is not the method's answer."""

    precisions: np.ndarray | None  # (K, d, d)
    seconds: float  # a lower bound when capped

    @property
    def capped(self) -> bool:
        return self.precisions is None


class _Deadline(io.StringIO):
    """GGLasso has no time limit and no callback, but it can print a line in each iteration."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._end = _clock() + seconds

    def write(self, text: str) -> int:
        if _clock() > self._end:
            raise TimeoutError
        return len(text)


def solve_fasjem(maps: list[ComponentMatrix], *, radius: float, epsilon: float) -> list[sparse.csr_array]:
    """One estimate for each backward map, with λ = `radius`. As in Elem-q, the diagonal is not shrunk."""
    negligible = radius * min(1, epsilon / len(maps) ** 0.5)
    strips = packed.strips(len(maps[0].component))
    pairs = Pairs.join([packed.screen(maps, strip, 2 * negligible) for strip in strips])
    shrunk = np.sign(pairs.values) * _shrink_pairs(np.abs(pairs.values), float(radius), float(epsilon))
    diagonal = packed.diagonal(maps)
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


def fit_fgl(
    covariances: np.ndarray,
    *,
    lambda1: float,
    lambda2: float,
    time_cap: float,
    start: np.ndarray | None = None,
    tolerance: float = 1e-4,
) -> PeerFit:
    """Fit (K, d, d) covariances, until both relative residuals of the ADMM are below `tolerance`."""
    began = _clock()
    n_regions, n_genes, _ = covariances.shape
    all_pairs = 1 - np.eye(n_regions)
    if start is None:
        estimate, dual = np.tile(np.eye(n_genes), (n_regions, 1, 1)), np.zeros_like(covariances)
    else:
        estimate, dual = start, np.linalg.inv(start) - covariances
    rho, iteration = 1.0, 0
    while _clock() - began <= time_cap:
        smooth = _likelihood_step(estimate - (dual + covariances) / rho, rho)
        target = estimate + _OVER_RELAXATION * (smooth - estimate) + dual / rho
        # The penalty's proximal step is the Elem-1 problem, whose squared error has no factor ½.
        fused = solve(target, all_pairs, mu=2 * lambda1 / rho, gamma=2 * lambda2 / rho, q=1)
        previous, estimate = estimate, np.array([matrix.toarray() for matrix in fused])
        dual = rho * (target - estimate)

        primal_residual = np.linalg.norm(smooth - estimate) / np.linalg.norm(smooth)
        dual_residual = rho * np.linalg.norm(estimate - previous) / max(float(np.linalg.norm(dual)), 1)
        if primal_residual <= tolerance and dual_residual <= tolerance:
            return PeerFit(estimate, _clock() - began)
        iteration += 1
        if iteration <= _ADAPTIVE_ITERATIONS:
            if primal_residual > _IMBALANCE * dual_residual:
                rho *= 2
            elif dual_residual > _IMBALANCE * primal_residual:
                rho /= 2
    return PeerFit(None, _clock() - began)


def _likelihood_step(matrices: np.ndarray, rho: float) -> np.ndarray:
    """The proximal point of −log det, with step 1/rho."""
    values, vectors = np.linalg.eigh(matrices)
    roots = vectors * np.sqrt((values + np.sqrt(values**2 + 4 / rho)) / 2)[:, None, :]
    return np.array([root @ root.T for root in roots])


def fit_gglasso(
    covariances: np.ndarray,
    *,
    lambda1: float,
    lambda2: float,
    time_cap: float,
    start: np.ndarray | None = None,
) -> PeerFit:
    """Fit (K, d, d) covariances with positive penalties: lambda1 on each entry, lambda2 on each pair's norm.

    A fit counts as converged when `optimality_gap` says so, whatever GGLasso reports. The seconds leave out
    that check and GGLasso's compilation. The cap acts at the end of an iteration.
    """
    admm = compiled_admm()
    precisions = np.tile(np.eye(covariances.shape[1]), (len(covariances), 1, 1)) if start is None else start
    seconds = 0.0
    for tolerance in _RELATIVE_TOLERANCES:
        cold = start is None and seconds == 0
        dual = np.zeros_like(covariances) if cold else np.linalg.inv(precisions) - covariances
        began = _clock()
        try:
            with redirect_stdout(_Deadline(time_cap - seconds)):
                solution, _ = admm(
                    covariances,
                    float(lambda1),
                    float(lambda2),
                    "GGL",
                    Omega_0=precisions,
                    X_0=dual,
                    tol=_ABSOLUTE_TOLERANCE,
                    rtol=tolerance,
                    max_iter=_ITERATION_LIMIT,
                    verbose=True,
                )
        except TimeoutError:
            return PeerFit(None, seconds + _clock() - began)
        seconds += _clock() - began
        precisions = solution["Theta"]
        if optimality_gap(precisions, covariances, lambda1=lambda1, lambda2=lambda2) <= OPTIMALITY_TOLERANCE:
            return PeerFit(precisions, seconds)
    raise RuntimeError(f"GGLasso is not optimal even at a relative tolerance of {_RELATIVE_TOLERANCES[-1]}.")


def optimality_gap(
    precisions: np.ndarray, covariances: np.ndarray, *, lambda1: float, lambda2: float
) -> float:
    """The largest change that a proximal gradient step of length 1 makes to an entry: zero at the optimum."""
    try:
        np.linalg.cholesky(precisions)
    except np.linalg.LinAlgError:
        return np.inf
    stepped = precisions + np.linalg.inv(precisions) - covariances
    shrunk = stepped - np.clip(stepped, -lambda1, lambda1)
    shrunk *= 1 - lambda2 / np.maximum(np.linalg.norm(shrunk, axis=0), lambda2)
    diagonal = np.arange(precisions.shape[1])
    shrunk[:, diagonal, diagonal] = stepped[:, diagonal, diagonal]
    return float(np.abs(shrunk - precisions).max())


@cache
def compiled_admm() -> Callable[..., Any]:
    """GGLasso's solver, with its numba kernels compiled now so that no timing includes that."""
    require("gglasso", "the comparison with GGLasso")
    solver = import_module("gglasso.solver.admm_solver")
    # Otherwise every job compiles them again. Numba refuses when no cache folder is writable.
    with suppress(RuntimeError):
        for kernel in (solver.prox_p, solver.phiplus, solver.trp):
            kernel.enable_caching()
    identity = np.tile(np.eye(2), (2, 1, 1))
    with redirect_stdout(io.StringIO()):
        solver.ADMM_MGL(identity, 0.1, 0.1, "GGL", Omega_0=identity, max_iter=1)
    return solver.ADMM_MGL
