"""Symmetric matrices held as their lower triangle, row after row."""

from typing import NamedTuple

import numpy as np

from svgmrf.estimator.numerics.compiled import compiled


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

    @property
    def block(self) -> np.ndarray:
        """The released name of `component`."""
        return self.component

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


BlockMatrix = ComponentMatrix  # the released name
