"""The nonparanormal transform within each region, with depth and section regressed out."""

import logging
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from anndata import AnnData
from scipy import linalg, sparse, special

from svgmrf.annotated.networks import NetworkData
from svgmrf.annotated.step import Spots, Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.errors import InputError
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.tissue.counts import row_chunks
from svgmrf.tissue.sample import sample_spots

# Two genes seen in a handful of spots coincide by chance, and then correlate more strongly than real pairs.
MIN_DETECTED_SPOTS = 10
# A sparse gene's ranks rise with depth along an S, which takes a cubic.
DEPTH_DEGREE = 3
# Fewer spots get a lower degree, which leaves them some variance of their own.
_SPOTS_PER_DEPTH_TERM = 5
_VALUES_PER_CHUNK = 250_000
_LEAST_GENES_PER_CHUNK = 16
# Normal scores are of order one, so a smaller spread is the rounding error of a perfect fit.
_NO_SPREAD = 1e-8
# Of a sampled matrix: 200 MB, which 2,500 genes reach at 20,000 spots. No region is cut below the second.
_MOST_VALUES, _FEWEST_SAMPLED = 50_000_000, 1_000
# For a run of genes in one region: their counts above zero, the spots of those, and where each gene's start.
_Strips = Callable[[slice], tuple[np.ndarray, np.ndarray, np.ndarray]]


@stage
def network_data(
    adata: AnnData,
    *,
    groupby: str = "region",
    mask_var: str = "selected",
    min_spots: int = setting("regions.min_spots"),
    transform: str = setting("transform.method"),
    regress_depth: bool = setting("transform.regress_depth"),
    sample: bool = False,
) -> NetworkData:
    """Make each chosen gene normal within each region. `sv.tl.networks` begins with this.

    With `sample`, large regions give only as many spots as keep the matrix small.

    Returns
    -------
    The matrix that the networks are fitted to. It is dense, so it is never kept in the AnnData.
    """
    chosen = {"method": transform, "regress_depth": regress_depth}
    source = {"groupby": groupby, "mask_var": mask_var, "min_spots": min_spots, "transform": chosen}
    return data_of(adata, source, sample=sample)


def sampled(spots: Spots, most: int, seed: int = 0) -> Spots:
    """All of a small region, and `most` spots spread over the whole of a large one."""
    places = np.column_stack([spots.positions, spots.totals])
    regions = (np.flatnonzero(spots.regions == region) for region in np.unique(spots.regions))
    kept = np.sort(np.concatenate([rows[sample_spots(places[rows], most, seed)] for rows in regions]))
    return Spots(*(field[kept] for field in spots))


def data_of(adata: AnnData, state: Mapping[str, Any], *, sample: bool = False) -> NetworkData:
    """`state` is that of the networks' record, or its part that says how the matrix is made."""
    source = {name: state[name] for name in ("groupby", "mask_var", "min_spots", "transform")}
    step = Step(adata, "networks")
    spots, columns = step.spots(source["groupby"], source["min_spots"]), step.genes(source["mask_var"])
    # With no spatial gene, one gene alone stands in: it has no pair, so every later step sees empty networks.
    columns = columns if len(columns) else np.zeros(1, dtype=int)
    if sample and len(spots.rows) * len(columns) > _MOST_VALUES:
        spots = sampled(spots, max(_MOST_VALUES // len(columns) // len(set(spots.regions)), _FEWEST_SAMPLED))
    # The counts give way to their scores in place, so that only one array of this size is held.
    values = np.zeros((len(spots.rows), len(columns)), np.float32)
    for rows, counts in row_chunks(step.cohort, spots.rows):
        first = np.searchsorted(spots.rows, rows[0])
        counts[:, columns].astype(np.float32).toarray(out=values[first : first + len(rows)])
    inside = spots.regions == np.unique(spots.regions)[:, None]
    means = (inside / inside.sum(axis=1, keepdims=True)).astype(np.float32) @ values

    def strips(rows: np.ndarray) -> _Strips:
        return lambda genes: _detected(values[rows, genes].T)

    _transform_into(values, strips, spots.totals, spots.regions, spots.sections, **source["transform"])
    names = step.cohort.var["gene"].to_numpy(str)[columns]
    return NetworkData(
        values, names, spots.regions, spots.frames, spots.positions, spots.rows, means, step.origin(source)
    )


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

    def strips(rows: np.ndarray) -> _Strips:
        whole = len(rows) == counts.shape[0] and (np.diff(rows) > 0).all()
        by_gene = (counts if whole else counts[rows]).tocsc()
        by_gene.eliminate_zeros()

        def strip(genes: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            starts = by_gene.indptr[genes.start : genes.stop + 1]
            own = slice(starts[0], starts[-1])
            return by_gene.data[own], by_gene.indices[own], starts - starts[0]

        return strip

    result = np.zeros(counts.shape, dtype=np.float32)
    _transform_into(result, strips, totals, regions, sections, method=method, regress_depth=regress_depth)
    return result


def _transform_into(
    result: np.ndarray,
    strips: Callable[[np.ndarray], _Strips],
    totals: np.ndarray,
    regions: np.ndarray,
    sections: np.ndarray,
    *,
    method: str,
    regress_depth: bool,
) -> None:
    depth = np.maximum(np.asarray(totals, dtype=np.float64), 1)
    regions, sections = np.asarray(regions), np.asarray(sections)
    for region in np.unique(regions):
        rows = np.flatnonzero(regions == region)
        logging.getLogger(__name__).debug("Transforming region %s (%d spots)", region, len(rows))
        rows = rows[np.argsort(sections[rows], kind="stable")]
        covariates = _covariates(depth[rows], sections[rows], DEPTH_DEGREE if regress_depth else 0)
        score_of, own_depth, strip = _scores_by_twice_the_rank(len(rows), method), depth[rows], strips(rows)
        step = max(_LEAST_GENES_PER_CHUNK, _VALUES_PER_CHUNK // len(rows))
        for start in range(0, result.shape[1], step):
            counts, spots, starts = strip(slice(start, start + step))
            scores = _scores_by_gene(counts / own_depth.take(spots), spots, starts, score_of)
            scores[np.diff(starts) < MIN_DETECTED_SPOTS] = 0
            _scale_residuals(scores, covariates)
            result[rows, start : start + step] = scores.T


def _detected(by_gene: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    (n_genes, n_spots), flat = by_gene.shape, by_gene.ravel()
    places = np.flatnonzero(flat != 0).astype(np.int32)
    starts = np.searchsorted(places, np.arange(n_genes + 1) * n_spots).astype(np.int32)
    return flat[places], places % n_spots, starts


def normal_scores(values: sparse.csc_matrix, method: str) -> np.ndarray:
    """Normal quantiles of each column's average ranks, as in R's huge.npn. Stored values must be positive."""
    score_of = _scores_by_twice_the_rank(values.shape[0], method)
    return _scores_by_gene(values.data.astype(np.float64), values.indices, values.indptr, score_of).T


def _scores_by_gene(
    values: np.ndarray, spots: np.ndarray, starts: np.ndarray, score_of: np.ndarray
) -> np.ndarray:
    # Positive floats sort as their bits do. With each one's place in its lowest bits, a sort does the work of
    # an argsort in a third of the time.
    places = np.uint64(2 ** len(values).bit_length() - 1)
    keys = values.view(np.uint64) & ~places
    keys |= np.arange(len(values), dtype=np.uint64)
    for start, stop in pairwise(starts.tolist()):
        keys[start:stop].sort()
    keys &= places
    scores = np.empty((len(starts) - 1, len(score_of) // 2))
    _spread_scores(values, keys, spots, starts, score_of, scores)
    return scores


@compiled
def _spread_scores(
    values: np.ndarray,
    order: np.ndarray,
    spots: np.ndarray,
    starts: np.ndarray,
    score_of: np.ndarray,
    scores: np.ndarray,
) -> None:
    n_spots = scores.shape[1]
    for gene in range(len(scores)):
        first, end = starts[gene], starts[gene + 1]
        for at in range(first + 1, end):  # values that differ only in the bits that were given up
            while at > first and values[order[at - 1]] > values[order[at]]:
                order[at - 1], order[at] = order[at], order[at - 1]
                at -= 1
        # A gene's last stored value has rank n, so its zeros need no sorting.
        smaller, row = n_spots - (end - first), scores[gene]
        row[:] = score_of[smaller + 1]
        while first < end:
            ties = 1
            while first + ties < end and values[order[first + ties]] == values[order[first]]:
                ties += 1
            for at in range(first, first + ties):
                row[spots[order[at]]] = score_of[2 * smaller + ties + 1]
            first, smaller = first + ties, smaller + ties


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


def _scale_residuals(scores: np.ndarray, covariates: list[tuple[slice, np.ndarray]]) -> None:
    """In place, on genes x spots."""
    for spots, basis in covariates:
        scores[:, spots] -= scores[:, spots] @ basis @ basis.T
    spread = np.sqrt(np.vecdot(scores, scores) / scores.shape[1])
    scores /= np.where(spread > _NO_SPREAD, spread, np.inf)[:, None]
