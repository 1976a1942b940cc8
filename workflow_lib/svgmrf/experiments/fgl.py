"""The fused graphical lasso (Danaher, Wang and Witten, 2014), by ADMM.

Minimises Σ_k [tr(S_k Θ_k) − log det Θ_k + λ₁‖Θ_k‖₁ off the diagonal] + λ₂ Σ_{k<l} ‖Θ_k − Θ_l‖₁.
"""

import time

import numpy as np

from svgmrf.estimator.fitting.solver import solve
from svgmrf.experiments.peer_fit import PeerFit

_OVER_RELAXATION = 1.6
_IMBALANCE = 3  # the ratio of the two residuals at which the step changes
_ADAPTIVE_ITERATIONS = 200  # ADMM is only sure to converge once the step stays fixed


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
    began = time.perf_counter()
    n_regions, n_genes, _ = covariances.shape
    all_pairs = 1 - np.eye(n_regions)
    if start is None:
        estimate, dual = np.tile(np.eye(n_genes), (n_regions, 1, 1)), np.zeros_like(covariances)
    else:
        estimate, dual = start, np.linalg.inv(start) - covariances
    rho, iteration = 1.0, 0
    while time.perf_counter() - began <= time_cap:
        smooth = _likelihood_step(estimate - (dual + covariances) / rho, rho)
        target = estimate + _OVER_RELAXATION * (smooth - estimate) + dual / rho
        # The penalty's proximal step is the Elem-1 problem, whose squared error has no factor ½.
        fused = solve(target, all_pairs, mu=2 * lambda1 / rho, gamma=2 * lambda2 / rho, q=1)
        previous, estimate = estimate, np.array([matrix.toarray() for matrix in fused])
        dual = rho * (target - estimate)

        primal_residual = np.linalg.norm(smooth - estimate) / np.linalg.norm(smooth)
        dual_residual = rho * np.linalg.norm(estimate - previous) / max(float(np.linalg.norm(dual)), 1)
        if primal_residual <= tolerance and dual_residual <= tolerance:
            return PeerFit(estimate, time.perf_counter() - began)
        iteration += 1
        if iteration <= _ADAPTIVE_ITERATIONS:
            if primal_residual > _IMBALANCE * dual_residual:
                rho *= 2
            elif dual_residual > _IMBALANCE * primal_residual:
                rho /= 2
    return PeerFit(None, time.perf_counter() - began)


def _likelihood_step(matrices: np.ndarray, rho: float) -> np.ndarray:
    """The proximal point of −log det, with step 1/rho."""
    values, vectors = np.linalg.eigh(matrices)
    roots = vectors * np.sqrt((values + np.sqrt(values**2 + 4 / rho)) / 2)[:, None, :]
    return np.array([root @ root.T for root in roots])
