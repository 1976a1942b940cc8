"""Plain dense versions of what the estimator computes, and data on which they are not trivial."""

import numpy as np


def modular_data(n_samples, n_genes, seed=0):
    """Overlapping factors, so that the thresholded correlations are indefinite, as on real tissue."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(4, n_genes)) * (rng.random((4, n_genes)) < 0.3)
    return rng.normal(size=(n_samples, 4)) @ loadings + rng.normal(size=(n_samples, n_genes))


def thresholded_correlation(X, nu):
    correlation = np.corrcoef(X.T)
    thresholded = np.sign(correlation) * np.maximum(np.abs(correlation) - nu, 0)
    np.fill_diagonal(thresholded, 1)
    return thresholded


def floored_inverse(matrix, floor=0.2):
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.maximum(values, floor) @ vectors.T, (values < floor).sum()


def dense(precisions):
    return np.array([precision.toarray() for precision in precisions])
