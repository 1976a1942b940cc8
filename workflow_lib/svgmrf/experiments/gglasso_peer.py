"""The GGLasso package's group graphical lasso, run until it has really converged or its time is up."""

import io
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from svgmrf.experiments.peer_fit import PeerFit
from svgmrf.support.extras import require

# GGLasso multiplies its absolute tolerance by K·d²/2, so its default stops a large problem at once.
# Only the relative tolerance is left to act, starting at the package's default.
_ABSOLUTE_TOLERANCE = 1e-16
_RELATIVE_TOLERANCES = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
_ITERATION_LIMIT = 100_000
OPTIMALITY_TOLERANCE = 5e-3


class _Deadline(io.StringIO):
    """GGLasso has no time limit and no callback, but it can print a line in each iteration."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._end = time.perf_counter() + seconds

    def write(self, text: str) -> int:
        if time.perf_counter() > self._end:
            raise TimeoutError
        return len(text)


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
        began = time.perf_counter()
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
            return PeerFit(None, seconds + time.perf_counter() - began)
        seconds += time.perf_counter() - began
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
