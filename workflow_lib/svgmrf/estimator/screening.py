"""Finds the gene pairs that can be edges: a pair whose K entries are all within mu/2 solves to zero."""

from typing import NamedTuple

import numpy as np

from svgmrf.estimator.packed import BlockMatrix

_ENTRIES_PER_STRIP = 2**18


class Pairs(NamedTuple):
    """Pairs of the lower triangle in row order, and a (pairs, K) array of their entries."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    def take(self, which: np.ndarray) -> "Pairs":
        return Pairs(self.rows[which], self.columns[which], self.values[which])

    @classmethod
    def join(cls, parts: "list[Pairs]") -> "Pairs":
        return cls(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def strips(n_genes: int) -> list[range]:
    """Runs of rows that are screened together, so that no d × d array is needed."""
    height = max(1, _ENTRIES_PER_STRIP // n_genes)
    return [range(start, min(start + height, n_genes)) for start in range(0, n_genes, height)]


def largest_magnitudes(maps: list[BlockMatrix], strip: range) -> np.ndarray:
    largest = np.zeros((len(strip), strip.stop), maps[0].values.dtype)
    for backward in maps:
        backward.raise_to_magnitudes(largest, strip.start)
    return largest


def gather(maps: list[BlockMatrix], rows: np.ndarray, columns: np.ndarray) -> Pairs:
    return Pairs(rows, columns, np.stack([backward.entries(rows, columns) for backward in maps], axis=1))


def screen(maps: list[BlockMatrix], strip: range, mu: float) -> Pairs:
    rows, columns = np.divmod(np.flatnonzero(largest_magnitudes(maps, strip) > mu / 2), strip.stop)
    return gather(maps, rows + strip.start, columns)


def diagonal(maps: list[BlockMatrix]) -> np.ndarray:
    genes = np.arange(len(maps[0].block))
    return gather(maps, genes, genes).values
