"""The graphical lasso by block coordinate descent, as a baseline.

scikit-learn's and GGLasso's take minutes for one penalty at 2,500 genes. This one works on each
gene's few active neighbours, and takes seconds.
"""

import numpy as np

from svgmrf.estimator.numerics.compiled import compiled

_TOLERANCE = 1e-4
_MOST_SWEEPS = 200


def graphical_lasso_edges(correlation: np.ndarray, penalty: float) -> np.ndarray:
    """Where the precision matrix is non-zero off the diagonal. The diagonal is not penalised."""
    # A positive definite start within `penalty` of the correlations, as the dual problem needs.
    covariance = (1 - penalty) * correlation
    np.fill_diagonal(covariance, 1.0)
    coefficients = np.zeros_like(covariance)
    for _ in range(_MOST_SWEEPS):
        if _sweep(correlation, penalty, covariance, coefficients) < _TOLERANCE:
            return (coefficients != 0) | (coefficients.T != 0)
    raise ArithmeticError(f"The graphical lasso did not converge at the penalty {penalty}.")


@compiled
def _sweep(
    correlation: np.ndarray, penalty: float, covariance: np.ndarray, coefficients: np.ndarray
) -> float:
    """Update each gene's row of the covariance by one lasso, and return the largest change."""
    size, largest = len(correlation), 0.0
    for gene in range(size):
        beta, target = coefficients[gene], correlation[gene]
        fitted = np.zeros(size)
        for other in np.flatnonzero(beta):
            row, weight = covariance[other], beta[other]
            for at in range(size):
                fitted[at] += weight * row[at]
        while True:
            active = np.flatnonzero((beta != 0) | (np.abs(target - fitted) > penalty))
            active = active[active != gene]
            before = beta[active]
            gram = np.empty((len(active), len(active)))
            for a in range(len(active)):
                for b in range(len(active)):
                    gram[a, b] = covariance[active[a], active[b]]
            after = _lasso(gram, target[active] - fitted[active], before, penalty)
            beta[active] = after
            for position in np.flatnonzero(after != before):
                row, weight = covariance[active[position]], after[position] - before[position]
                for at in range(size):
                    fitted[at] += weight * row[at]
            if (np.abs(after - before) < _TOLERANCE / 10).all():
                break
        fitted[gene] = 1.0
        for at in range(size):
            largest = max(largest, abs(fitted[at] - covariance[gene, at]))
            covariance[gene, at] = covariance[at, gene] = fitted[at]
    return largest


@compiled
def _lasso(gram: np.ndarray, residual: np.ndarray, start: np.ndarray, penalty: float) -> np.ndarray:
    beta, change = start.copy(), np.inf
    while change > _TOLERANCE / 100:
        change = 0.0
        for a in range(len(beta)):
            pull = residual[a] + beta[a]
            step = np.sign(pull) * max(abs(pull) - penalty, 0.0) - beta[a]
            if step != 0:
                beta[a] += step
                change = max(change, abs(step))
                for b in range(len(beta)):
                    residual[b] -= step * gram[a, b]
    return beta
