"""Redraw the borders of regions with a Gaussian mixture under a Potts prior."""

import numpy as np
from scipy import sparse
from scipy.special import softmax

_COUPLING = 3.0
_MAX_ROUNDS = 200
_TOLERANCE = 1e-5
_RIDGE = 1e-6


def refine_labels(
    values: np.ndarray, graph: sparse.csr_matrix, labels: np.ndarray, min_spots: int
) -> np.ndarray:
    """Mean-field EM from `labels` (0..k-1). It stops early rather than shrink a region below `min_spots`."""
    k = labels.max() + 1
    values = values - values.mean(axis=0)
    scatter = values.T @ values
    ridge = _RIDGE * (np.trace(scatter) or 1.0) / len(scatter) * np.eye(len(scatter))
    neighbours = np.maximum(graph.getnnz(axis=1), 1)[:, None]
    membership = np.eye(k)[labels]
    for _ in range(_MAX_ROUNDS):
        sizes = membership.sum(axis=0)
        means = membership.T @ values / sizes[:, None]
        covariance = (scatter - (means.T * sizes) @ means + ridge) / len(values)
        directions = np.linalg.solve(covariance, means.T)
        evidence = values @ directions - np.sum(means.T * directions, axis=0) / 2
        updated = softmax(evidence + _COUPLING * (graph @ membership) / neighbours, axis=1)
        proposed = updated.argmax(axis=1)
        if np.bincount(proposed, minlength=k).min() < max(min_spots, 1):
            break
        change = np.abs(updated - membership).sum(axis=1).mean()
        labels, membership = proposed, updated
        if change < _TOLERANCE:
            break
    return labels
