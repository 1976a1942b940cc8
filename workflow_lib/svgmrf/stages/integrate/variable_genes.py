"""Variable genes, by the variance-stabilising rule of Seurat (Stuart et al. 2019)."""

import numpy as np
from scipy import sparse, stats

_TREND_SPAN = 0.3
_TREND_KNOTS = 50


def select_variable_genes(counts: sparse.csr_matrix, sections: np.ndarray, n_genes: int) -> np.ndarray:
    """Sorted columns of the genes that are among the `n_genes` most variable in the most sections.

    Sections are ranked apart, so that a gene is not chosen for differing between them.
    """
    scores = np.array([standardised_variance(counts[sections == name]) for name in np.unique(sections)])
    return most_voted(scores, n_genes)


def most_voted(scores: np.ndarray, n_genes: int) -> np.ndarray:
    """The same choice, from the sections × genes of `standardised_variance`."""
    ranks = stats.rankdata(-scores, axis=1)
    voted = np.ma.masked_where((ranks > n_genes) | (scores == 0), ranks)
    votes = voted.count(axis=0)
    best_first = np.lexsort((-scores.sum(axis=0), np.ma.median(voted, axis=0).filled(np.inf), -votes))
    return np.sort(best_first[: min(n_genes, np.count_nonzero(votes))])


def standardised_variance(counts: sparse.csr_matrix) -> np.ndarray:
    """Each gene's variance over that of genes with its mean, clipped so that one spot counts for little."""
    n_spots, n_genes = counts.shape
    genes, values = counts.indices, counts.data.astype(np.float64)
    mean = np.bincount(genes, values, n_genes) / n_spots
    variance = (np.bincount(genes, values**2, n_genes) - n_spots * mean**2) / max(n_spots - 1, 1)
    varying = variance > 1e-9
    if not varying.any():
        return np.zeros(n_genes)
    expected = np.full(n_genes, np.inf)
    expected[varying] = np.exp(_trend(np.log(mean[varying]), np.log(variance[varying])))
    squares = np.minimum((values - mean[genes]) ** 2 / expected[genes], n_spots)
    zeros = n_spots - np.bincount(genes, minlength=n_genes)
    return (np.bincount(genes, squares, n_genes) + zeros * mean**2 / expected) / (n_spots - 1)


def _trend(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Local quadratic regression with tricube weights (loess), interpolated between knots."""
    knots = np.union1d(
        np.quantile(x, np.linspace(0, 1, _TREND_KNOTS)), np.linspace(x.min(), x.max(), _TREND_KNOTS)
    )
    fitted = []
    for knot in knots:
        offset = x - knot
        width = 1.001 * np.quantile(np.abs(offset), _TREND_SPAN, method="higher") + 1e-9
        near = np.abs(offset) < width
        root_weight = (1 - np.abs(offset[near] / width) ** 3) ** 1.5
        design = np.vander(offset[near], 3) * root_weight[:, None]
        fitted.append(np.linalg.lstsq(design, y[near] * root_weight)[0][-1])
    return np.interp(x, knots, fitted)
