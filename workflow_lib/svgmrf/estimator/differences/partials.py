"""Which edges are tested and given which genes; then one group's partial correlation for each, and how many
independent spots it rests on."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from svgmrf.estimator.differences.modes import SpatialModes
from svgmrf.estimator.numerics.compiled import compiled_sums

# Each neighbour also absorbs some of the edge itself, and more than this cost power without removing errors.
MOST_NEIGHBOURS = 10
# A small group keeps three quarters of its degrees of freedom.
_SPOTS_PER_NEIGHBOUR = 4
# Keeps the regression defined when neighbours are constant or copies of each other.
_RIDGE = 1e-4
# Single precision's rounding: a residual this small is none, and Fisher's z is infinite at 1.
_NO_RESIDUAL = 1e-6
_LARGEST_CORRELATION = 1 - 1e-6
_EDGES_PER_CHUNK = 4096
_SPOTS_PER_TRANSPOSE = 64


class Design(NamedTuple):
    """`edges` and `given` hold positions in `genes`, the columns that have an edge in some group."""

    genes: np.ndarray
    edges: np.ndarray  # edges x 2, the smaller first
    given: np.ndarray  # edges x neighbours, padded with -1

    def subset(self, rows: np.ndarray) -> "Design":
        """These edges, and only the genes that they need."""
        edges, given = self.edges[rows], self.given[rows]
        needed = np.union1d(edges, given[given >= 0])
        places = np.where(given >= 0, np.searchsorted(needed, given), -1)
        return Design(self.genes[needed], np.searchsorted(needed, edges), places)


class Partials(NamedTuple):
    """Fisher's z of `correlation` has variance 1 / `effective_spots`. NaN marks an edge with no estimate."""

    correlation: np.ndarray
    effective_spots: np.ndarray


def design_tests(precisions: Sequence[sparse.spmatrix], smallest_group: int) -> Design:
    """Every edge of any group, given the strongest neighbours that its two genes have in any group.

    All groups share one set: a partial correlation changes with the genes that it is conditioned on.
    """
    upper = reduce(
        lambda a, b: a.maximum(b), (abs(sparse.triu(each, 1, format="csr")) for each in precisions)
    )
    strengths = sparse.csr_matrix(upper + upper.T)
    strengths.eliminate_zeros()
    genes = np.flatnonzero(np.diff(strengths.indptr))
    strengths = strengths[genes][:, genes].sorted_indices()
    edges = np.column_stack(sparse.triu(strengths, 1, format="csr").nonzero()).astype(np.int64)
    limit = min(MOST_NEIGHBOURS, smallest_group // _SPOTS_PER_NEIGHBOUR)
    return Design(genes, edges, _conditioning_sets(strengths, edges, limit))


def _conditioning_sets(strengths: sparse.csr_matrix, edges: np.ndarray, limit: int) -> np.ndarray:
    ranked = np.full((strengths.shape[0], limit + 1), -1, np.int32)
    stored = strengths.tocoo()
    order = np.lexsort((-stored.data, stored.row))
    place = np.arange(stored.nnz) - strengths.indptr[stored.row]
    best = place <= limit
    ranked[stored.row[best], place[best]] = stored.col[order[best]]
    # By turns, so that a hub cannot crowd out its partner's few neighbours, which alone separate the two.
    turns = ranked[edges].transpose(2, 1, 0).reshape(2 * (limit + 1), len(edges))
    given, filled = np.full((len(edges), limit), -1, dtype=np.int64), np.zeros(len(edges), int)
    for turn, genes in enumerate(turns):
        fresh = (genes >= 0) & (genes != edges.T).all(axis=0) & (genes != turns[:turn]).all(axis=0)
        rows = np.flatnonzero(fresh & (filled < limit))
        given[rows, filled[rows]] = genes[rows]
        filled[rows] += 1
    return given


def partial_correlations(
    X: np.ndarray, edges: np.ndarray, given: np.ndarray, modes: SpatialModes | None
) -> Partials:
    """Correlate the two columns in each row of `edges`, given those in that row of `given` (-1 pads)."""
    genes = _unit_genes(X, [np.arange(len(X))] if modes is None else modes.patches)
    gram = genes @ genes.T
    spectra = None if modes is None else modes.project(genes)
    correlation, inflation = np.empty((2, len(edges)))
    for start in range(0, len(edges), _EDGES_PER_CHUNK):
        chunk = slice(start, start + _EDGES_PER_CHUNK)
        # The padding reads the last row, which is zero.
        columns = np.hstack([given[chunk], edges[chunk]]).astype(np.int64) % len(genes)
        correlation[chunk], influence, rotated, inverses = _regress_edges(genes, gram, columns)
        # Either factor can fall below 1 by chance, and the edges where it does would be the ones called.
        inflation[chunk] = np.maximum(influence, 1)
        if modes is not None and spectra is not None:
            inflation[chunk] *= np.maximum(modes.inflation(spectra, gram, columns, rotated, inverses), 1)
    means = 1 if modes is None else len(modes.patches)
    independent_spots = len(X) - means - (given >= 0).sum(axis=1) - 2
    return Partials(correlation, np.where(independent_spots > 0, independent_spots / inflation, np.nan))


def _unit_genes(X: np.ndarray, patches: list[np.ndarray]) -> np.ndarray:
    """Genes x spots, centred in each patch and of length 1, and a last row of zeros for the padding."""
    centred = np.zeros((len(X), X.shape[1] + 1), X.dtype)
    for rows in patches:
        shifted = X[rows] - X[rows[0]]  # leaves a constant gene at exactly zero
        shifted -= shifted.mean(axis=0)
        centred[rows, :-1] = shifted
    genes = np.empty(centred.shape[::-1], X.dtype)
    for start in range(0, len(X), _SPOTS_PER_TRANSPOSE):
        genes[:, start : start + _SPOTS_PER_TRANSPOSE] = centred[start : start + _SPOTS_PER_TRANSPOSE].T
    lengths = np.sqrt(np.vecdot(genes, genes))[:, None]
    genes /= np.where(lengths > 0, lengths, 1)
    return genes.astype(np.float32, copy=False)


@compiled_sums
def _regress_edges(
    genes: np.ndarray, gram: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each row of `columns` has an edge's neighbours, then its two genes.

    Returns the correlation of the two residuals; the variance of the spots' influence on Fisher's z, which is
    1 for Gaussian spots; the weights of the row's genes in the sum and the difference of the standardised
    residuals; and the inverse of the neighbours' Gram matrix. Scaled to length 1, sum and difference are
    uncorrelated, and a spot's influence is half the difference of their squares.
    """
    n_edges, size, n_spots = len(columns), columns.shape[1] - 2, genes.shape[1]
    correlation, influence = np.empty(n_edges), np.empty(n_edges)
    rotated, inverses = (
        np.zeros((n_edges, 2, size + 2), np.float32),
        np.empty((n_edges, size, size), np.float32),
    )
    swept, u, v = np.empty((size + 2, size + 2)), np.empty(n_spots, np.float32), np.empty(n_spots, np.float32)
    for edge in range(n_edges):
        own = columns[edge]
        for a in range(size + 2):
            for b in range(size + 2):
                swept[a, b] = gram[own[a], own[b]] + (_RIDGE if a == b else 0.0)
        _sweep(swept, size)
        first, second = genes[own[size]], genes[own[size + 1]]
        for spot in range(n_spots):
            u[spot], v[spot] = first[spot], second[spot]
        for a in range(0, size, 2):
            b = min(a + 1, size - 1)
            x, y, once = genes[own[a]], genes[own[b]], b - a
            ux, vx = np.float32(swept[a, size]), np.float32(swept[a, size + 1])
            uy, vy = np.float32(once * swept[b, size]), np.float32(once * swept[b, size + 1])
            for spot in range(n_spots):
                u[spot] -= ux * x[spot] + uy * y[spot]
                v[spot] -= vx * x[spot] + vy * y[spot]
        uu = uv = vv = 0.0
        for spot in range(n_spots):
            p, q = np.float64(u[spot]), np.float64(v[spot])
            uu, uv, vv = uu + p * p, uv + p * q, vv + q * q
        length_u, length_v = (np.sqrt(uu), np.sqrt(vv)) if min(uu, vv) > _NO_RESIDUAL else (np.nan, np.nan)
        r = uv / (length_u * length_v)
        r = np.sign(r) * _LARGEST_CORRELATION if abs(r) > _LARGEST_CORRELATION else r
        weights = rotated[edge]
        for row in range(2):
            sign = 1 - 2 * row
            weights[row, size] = 1 / (np.sqrt(2 + 2 * sign * r) * length_u)
            weights[row, size + 1] = sign / (np.sqrt(2 + 2 * sign * r) * length_v)
            for a in range(size):
                weights[row, a] = (
                    -weights[row, size] * swept[a, size] - weights[row, size + 1] * swept[a, size + 1]
                )
        su, sv, du, dv = weights[0, size], weights[0, size + 1], weights[1, size], weights[1, size + 1]
        total = np.float32(0)
        for spot in range(n_spots):
            plus, minus = su * u[spot] + sv * v[spot], du * u[spot] + dv * v[spot]
            gap = plus * plus - minus * minus
            total += gap * gap
        correlation[edge], influence[edge] = r, total * n_spots / 4
        for a in range(size):
            for b in range(size):
                inverses[edge, a, b] = swept[a, b]
    return correlation, influence, rotated, inverses


@compiled_sums
def _sweep(matrix: np.ndarray, size: int) -> None:
    """Gauss-Jordan on the first `size` rows: they become the inverse, and the slopes of the other columns."""
    for pivot in range(size):
        scale, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
        for b in range(len(matrix)):
            matrix[pivot, b] *= scale
        for a in range(size):
            if a != pivot:
                factor, matrix[a, pivot] = matrix[a, pivot], 0.0
                for b in range(len(matrix)):
                    matrix[a, b] -= factor * matrix[pivot, b]
