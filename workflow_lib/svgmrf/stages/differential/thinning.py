"""Drop molecules at random until two regions have as many counts as each other.

Counting noise weakens a correlation, the more so the fewer counts its genes have.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse


def match_depths(
    counts: Sequence[sparse.csr_matrix], depths: Sequence[np.ndarray], rng: np.random.Generator
) -> tuple[list[sparse.csr_matrix], list[np.ndarray]]:
    """Both regions' counts and depths, once no spot is deeper than the other region at the same quantile."""
    matched = [_capped(own, other) for own, other in zip(depths, depths[::-1], strict=True)]
    thinned = [
        _thinned(matrix, np.repeat(new / old, np.diff(matrix.indptr)), rng)
        for matrix, new, old in zip(counts, matched, depths, strict=True)
    ]
    return thinned, matched


def match_means(counts: Sequence[sparse.csr_matrix], rng: np.random.Generator) -> list[sparse.csr_matrix]:
    """Both regions' counts, once each gene has the lower of its two means."""
    means = [np.asarray(matrix.sum(axis=0)).ravel() / matrix.shape[0] for matrix in counts]
    kept = [np.divide(np.minimum(*means), mean, out=np.ones_like(mean), where=mean > 0) for mean in means]
    return [_thinned(matrix, share[matrix.indices], rng) for matrix, share in zip(counts, kept, strict=True)]


def _capped(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    quantiles = (pd.Series(own).rank().to_numpy() - 0.5) / len(own)
    return np.minimum(own, np.interp(quantiles, (np.arange(len(other)) + 0.5) / len(other), np.sort(other)))


def _thinned(counts: sparse.csr_matrix, kept: np.ndarray, rng: np.random.Generator) -> sparse.csr_matrix:
    molecules, losing = counts.data.astype(np.int64), kept < 1
    molecules[losing] = rng.binomial(molecules[losing], kept[losing])
    return sparse.csr_matrix((molecules, counts.indices, counts.indptr), shape=counts.shape)
