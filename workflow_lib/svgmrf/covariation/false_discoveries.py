"""The false discovery rate, where only the most promising of many tests were worked out."""

import numpy as np


def adjusted_p(p: np.ndarray, n_tests: int) -> np.ndarray:
    """Benjamini-Hochberg over `n_tests`, of which those that are not given have larger p."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum.accumulate((p[order] * n_tests / np.arange(1, len(p) + 1))[::-1])[::-1]
    return np.minimum(adjusted, 1)
