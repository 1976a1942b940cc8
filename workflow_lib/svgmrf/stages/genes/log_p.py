"""Combination and adjustment of p-values as natural logs, since the best genes' p underflows."""

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

# Below this log p, tan((1/2 - p)π) is 1/(pπ) to machine precision.
_TINY = -100.0
# At p = 1 the Cauchy quantile is minus infinity, which would veto every other test.
_LARGEST_P = 1 - 1e-9


def combine_cauchy(log_p: np.ndarray) -> np.ndarray:
    """The Cauchy rule over each row's tests, which may depend on each other."""
    p = np.clip(np.exp(log_p), np.exp(_TINY), _LARGEST_P)
    moderate = np.log(np.arctan2(1, np.mean(1 / np.tan(np.pi * p), axis=1)) / np.pi)
    harmonic = np.log(log_p.shape[1]) - logsumexp(-log_p, axis=1)
    return np.where(log_p.min(axis=1) < _TINY, harmonic, moderate)


def combine_smallest(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Šidák's rule for the smaller of two p-values. Unlike Cauchy's, one near 1 cannot cancel the other."""
    smallest = np.minimum(first, second)
    return np.minimum(smallest + np.log(2 - np.exp(smallest)), 0)


def combine_fisher(log_p: np.ndarray) -> np.ndarray:
    """Fisher's rule over each row's independent tests. NaN is a test not made; a row of them gives p = 1."""
    tests = np.maximum(np.isfinite(log_p).sum(axis=1, keepdims=True), 1)
    total = -np.nansum(log_p, axis=1, keepdims=True)
    # With 2m degrees of freedom the chi-square tail is a Poisson sum of m terms.
    order = np.arange(log_p.shape[1])
    terms = np.where(order < tests, xlogy(order, total) - gammaln(order + 1), -np.inf)
    return np.minimum(logsumexp(terms - total, axis=1), 0)


def adjust_benjamini_yekutieli(log_p: np.ndarray) -> np.ndarray:
    if not len(log_p):
        return log_p
    order = np.argsort(log_p)
    ranks = np.arange(1, len(log_p) + 1)
    scaled = log_p[order] + np.log(len(log_p) * np.sum(1 / ranks) / ranks)
    adjusted = np.empty(len(log_p))
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.minimum(adjusted, 0)
