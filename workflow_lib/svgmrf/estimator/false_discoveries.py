"""The false discovery rate. SciPy's routine takes no weighted p, no NaN, and no tests that are left out."""

import numpy as np


def adjusted_p(p: np.ndarray, n_tests: int | None = None) -> np.ndarray:
    """Benjamini-Hochberg over `n_tests`, of which those that are not given have larger p.

    By default, over those that are given. A weighted p may be above 1. NaN is a test that was not made: it
    stays NaN and does not count.
    """
    p = np.asarray(p)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    scaled = p[order] * (len(order) if n_tests is None else n_tests) / np.arange(1, len(order) + 1)
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.minimum(adjusted, 1)
