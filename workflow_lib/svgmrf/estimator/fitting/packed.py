"""Symmetric matrices held as their lower triangle, row after row, and the screen over them.

The screen finds the gene pairs that can be edges: a pair whose K entries are all within mu/2 solves to zero.
"""

from typing import NamedTuple

import numpy as np

from svgmrf.estimator.numerics.compiled import compiled

_ENTRIES_PER_STRIP = 2**18


class ComponentMatrix(NamedTuple):
    """A symmetric matrix that is zero between genes of different components.

    For i ≥ j in one component, entry (i, j) is values[row_start[i] + rank[j]], where rank counts the
    genes of a component in ascending order.
    """

    component: np.ndarray
    rank: np.ndarray
    row_start: np.ndarray
    values: np.ndarray
    absent: np.ndarray  # genes with no variance, about which the matrix says nothing

    @classmethod
    def from_dense(cls, matrix: np.ndarray) -> "ComponentMatrix":
        rank = np.arange(len(matrix))
        return cls(np.zeros_like(rank), rank, np.cumsum(rank), pack(matrix), np.zeros(len(rank), bool))

    def entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Entries of the lower triangle; NaN where a gene is absent."""
        return _entries(*self, rows, columns)

    def raise_to_magnitudes(self, largest: np.ndarray, first_row: int) -> None:
        """Raise largest[i - first_row, j] to |entry (i, j)|, for j < i."""
        sizes = np.bincount(self.component)
        first_member = (sizes.cumsum() - sizes)[self.component]
        members = np.empty_like(self.rank)
        members[first_member + self.rank] = np.arange(len(members))
        _raise_to_magnitudes(
            members, first_member, self.rank, self.row_start, self.values, largest, first_row
        )


class Pairs(NamedTuple):
    """Pairs of the lower triangle in row order, and a (pairs, K) array of their entries."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    def take(self, which: np.ndarray) -> "Pairs":
        return Pairs(self.rows[which], self.columns[which], self.values[which])

    def nonzero_with(self, solutions: np.ndarray) -> "Pairs":
        """These pairs with their solutions as values, less those that are an edge in no group."""
        return self._replace(values=solutions).take(np.flatnonzero(solutions.any(axis=1)))

    @classmethod
    def join(cls, parts: "list[Pairs]") -> "Pairs":
        return cls(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def pack(matrix: np.ndarray) -> np.ndarray:
    packed = np.empty(len(matrix) * (len(matrix) + 1) // 2, matrix.dtype)
    pack_into(np.ascontiguousarray(matrix), packed)
    return packed


def packed_index(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return rows * (rows + 1) // 2 + columns


@compiled
def pack_into(matrix: np.ndarray, packed: np.ndarray) -> None:
    start = 0
    for i in range(len(matrix)):
        row = packed[start : start + i + 1]
        for j in range(i + 1):
            row[j] = matrix[i, j]
        start += i + 1


@compiled
def _entries(
    component: np.ndarray,
    rank: np.ndarray,
    row_start: np.ndarray,
    values: np.ndarray,
    absent: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    out = np.zeros(len(rows))
    for at in range(len(rows)):
        i, j = rows[at], columns[at]
        if absent[i] or absent[j]:
            out[at] = np.nan
        elif component[i] == component[j]:
            out[at] = values[row_start[i] + rank[j]]
    return out


@compiled
def _raise_to_magnitudes(
    members: np.ndarray,
    first_member: np.ndarray,
    rank: np.ndarray,
    row_start: np.ndarray,
    values: np.ndarray,
    largest: np.ndarray,
    first_row: int,
) -> None:
    for i in range(first_row, first_row + len(largest)):
        out, genes, row = largest[i - first_row], members[first_member[i] :], values[row_start[i] :]
        for at in range(rank[i]):
            out[genes[at]] = max(out[genes[at]], abs(row[at]))


def strips(n_genes: int) -> list[range]:
    """Runs of rows that are screened together, so that no d × d array is needed."""
    height = max(1, _ENTRIES_PER_STRIP // n_genes)
    return [range(start, min(start + height, n_genes)) for start in range(0, n_genes, height)]


def largest_magnitudes(maps: list[ComponentMatrix], strip: range) -> np.ndarray:
    largest = np.zeros((len(strip), strip.stop), maps[0].values.dtype)
    for backward in maps:
        backward.raise_to_magnitudes(largest, strip.start)
    return largest


def gather(maps: list[ComponentMatrix], rows: np.ndarray, columns: np.ndarray) -> Pairs:
    return Pairs(rows, columns, np.stack([backward.entries(rows, columns) for backward in maps], axis=1))


def screen(maps: list[ComponentMatrix], strip: range, mu: float) -> Pairs:
    rows, columns = np.divmod(np.flatnonzero(largest_magnitudes(maps, strip) > mu / 2), strip.stop)
    return gather(maps, rows + strip.start, columns)


def strongest(maps: list[ComponentMatrix], mu: float, most: int) -> tuple[Pairs, np.ndarray, float]:
    """Screen at `mu`, raised as far as needed to leave at most `most` pairs.

    Returns the pairs, the mu under which each passes the screen, and the mu that was used.
    """
    n_genes = len(maps[0].component)
    keys, entry_mu = np.empty(0, np.int64), np.empty(0)
    for strip in strips(n_genes):
        largest = largest_magnitudes(maps, strip).ravel()
        passed = np.flatnonzero(largest > mu / 2)
        rows, columns = np.divmod(passed, strip.stop)
        keys = np.concatenate([keys, (rows + strip.start) * n_genes + columns])
        entry_mu = np.concatenate([entry_mu, 2 * largest[passed]])
        if len(keys) > (most if strip.stop == n_genes else 2 * most):
            mu = float(np.partition(entry_mu, -most - 1)[-most - 1])
            keys, entry_mu = keys[entry_mu > mu], entry_mu[entry_mu > mu]
    return gather(maps, *np.divmod(keys, n_genes)), entry_mu, mu


def diagonal(maps: list[ComponentMatrix]) -> np.ndarray:
    genes = np.arange(len(maps[0].component))
    return gather(maps, genes, genes).values
