"""The nonparanormal transform within each region, with depth and section regressed out."""

import logging
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse, special

from svgmrf.errors import InputError

# Two genes seen in a handful of spots coincide by chance, and then correlate more strongly than real pairs.
MIN_DETECTED_SPOTS = 10
DEPTH_DEGREE = 3
_SPOTS_PER_DEPTH_TERM = 5
_VALUES_PER_CHUNK = 4_000_000
# Normal scores are of order one, so a smaller spread is the rounding error of a perfect fit.
_NO_SPREAD = 1e-8


def transform(
    counts: sparse.spmatrix,
    totals: np.ndarray,
    regions: np.ndarray,
    sections: np.ndarray,
    *,
    method: str,
    regress_depth: bool,
) -> np.ndarray:
    """Spots x genes, in the order given, with mean 0 and variance 1 in each region.

    `totals` are the spots' counts over all genes. A gene that is constant in a region, or detected in fewer
    than `MIN_DETECTED_SPOTS` of its spots, is exactly zero there.
    """
    counts = sparse.csr_matrix(counts)
    depth = np.maximum(np.asarray(totals, dtype=np.float64), 1)
    regions, sections = np.asarray(regions), np.asarray(sections)
    result = np.zeros(counts.shape, dtype=np.float32)
    for region in np.unique(regions):
        rows = np.flatnonzero(regions == region)
        logging.getLogger(__name__).debug("Transforming region %s (%d spots)", region, len(rows))
        rows = rows[np.argsort(sections[rows], kind="stable")]
        values = counts[rows].tocsc().astype(np.float64)
        values.eliminate_zeros()
        values.data /= depth[rows][values.indices]
        covariates = _covariates(depth[rows], sections[rows], DEPTH_DEGREE if regress_depth else 0)
        detected = np.flatnonzero(np.diff(values.indptr) >= MIN_DETECTED_SPOTS)
        step = max(1, _VALUES_PER_CHUNK // len(rows))
        for start in range(0, len(detected), step):
            genes = detected[start : start + step]
            scores = normal_scores(values[:, genes], method)
            result[np.ix_(rows, genes)] = _scaled_residuals(scores, covariates)
    return result


def normal_scores(values: sparse.csc_matrix, method: str) -> np.ndarray:
    """Normal quantiles of each column's average ranks, as in R's huge.npn. Stored values must be positive."""
    n_spots, n_genes = values.shape
    score_of = _scores_by_twice_the_rank(n_spots, method)
    detected = np.diff(values.indptr)
    gene = np.repeat(np.arange(n_genes), detected)
    order = np.empty(values.nnz, np.intp)
    for start, stop in pairwise(values.indptr.tolist()):
        order[start:stop] = start + values.data[start:stop].argsort()
    ascending = values.data[order]
    run_starts = np.flatnonzero((np.diff(ascending, prepend=0) != 0) | (np.diff(gene, prepend=-1) != 0))
    ties = np.diff(run_starts, append=values.nnz)
    # A gene's last stored value has rank n, so its zeros need no sorting.
    smaller = n_spots - values.indptr[gene[run_starts] + 1] + run_starts
    scores = np.repeat(score_of[n_spots - detected + 1, None], n_spots, axis=1)
    scores[gene, values.indices[order]] = np.repeat(score_of[2 * smaller + ties + 1], ties)
    return scores.T


def _scores_by_twice_the_rank(n: int, method: str) -> np.ndarray:
    ranks = np.arange(2 * n + 1) / 2
    if method == "shrinkage":
        return special.ndtri(ranks / (n + 1))
    if method == "truncation":
        margin = 1 / (4 * n**0.25 * np.sqrt(np.pi * np.log(max(n, 2))))
        return special.ndtri(np.clip(ranks / n, margin, 1 - margin))
    raise InputError("transform.method", f"{method!r} is not a known method.", "Use shrinkage or truncation.")


def _covariates(depth: np.ndarray, sections: np.ndarray, degree: int) -> list[tuple[slice, np.ndarray]]:
    """For each run of one section, an orthonormal basis of polynomials in log depth.

    Each section has its own curve: under a shared one, genes that a section lacks would all be left with the
    same function of depth there, and so correlate.
    """
    _, starts, sizes = np.unique(sections, return_index=True, return_counts=True)
    bases = []
    for start, size in zip(starts, sizes, strict=True):
        rows = slice(start, start + size)
        log_depth = np.log(depth[rows])
        terms = 1 + min(degree, size // _SPOTS_PER_DEPTH_TERM)
        bases.append((rows, linalg.orth(np.vander(log_depth - log_depth.mean(), terms))))
    return bases


def _scaled_residuals(scores: np.ndarray, covariates: list[tuple[slice, np.ndarray]]) -> np.ndarray:
    for rows, basis in covariates:
        scores[rows] -= basis @ (basis.T @ scores[rows])
    spread = scores.std(axis=0)
    return np.divide(scores, spread, out=np.zeros_like(scores), where=spread > _NO_SPREAD)
