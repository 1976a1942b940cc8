"""The cached file of a section or a cohort: a zip of its annotations, and of its counts in Parquet blocks.

A block keeps the steps between a spot's detected genes, which are small. The file takes a tenth of the room
of a plain .h5ad, and is read several times as fast as a compressed one.
"""

import io
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from anndata import AnnData
from anndata.abc import CSRDataset
from anndata.io import read_elem
from scipy import sparse

from svgmrf.workflow.store import hdf5_image

# A block then stays in the processor's cache while it is unpacked.
_BLOCK_VALUES = 2**18
_SCHEMA = pa.schema([pa.field(name, pa.int32(), nullable=False) for name in ("step", "count")])


# Not derived from it, since newer anndata then demands a writable HDF5 or Zarr group.
@CSRDataset.register
class PackedCounts:
    """Counts on disk. A slice of rows unpacks only its own blocks."""

    format, ndim = "csr", 2

    def __init__(self, archive: ZipFile, shape: tuple[int, int]) -> None:
        self._archive, self.shape, self.dtype = archive, shape, np.dtype(np.int32)
        with np.load(io.BytesIO(archive.read("starts.npz"))) as starts:
            self._row_starts, self._block_starts = starts["rows"], starts["blocks"]
        # The next slice mostly begins in the block in which the last one ended.
        self._block = lru_cache(maxsize=1)(self._unpacked)

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, slice) or index.step not in (None, 1):
            return self.to_memory()[index]
        rows = range(self.shape[0])[index]
        starts = self._row_starts[rows.start : rows.start + len(rows) + 1]
        begin, end = starts[[0, -1]].tolist()
        genes, counts = (np.empty(end - begin, np.int32) for _ in range(2))
        first, last = np.searchsorted(self._block_starts, [begin, end - 1], side="right") - 1
        for number in range(first, last + 1) if end > begin else ():
            block, offset = self._block(number), self._block_starts[number]
            start, stop = max(begin, offset), min(end, self._block_starts[number + 1])
            for array, values in zip((genes, counts), block, strict=True):
                array[start - begin : stop - begin] = values[start - offset : stop - offset]
        return sparse.csr_matrix((counts, genes, starts - begin), (len(rows), self.shape[1]))

    def to_memory(self) -> sparse.csr_matrix:
        return self[:]

    def _unpacked(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        stored = pa.BufferReader(self._archive.read(f"counts/{number}.parquet"))
        block = pq.ParquetFile(stored).read(use_threads=False)
        return np.cumsum(block["step"].to_numpy(), dtype=np.int32), block["count"].to_numpy()


def save_packed(annotations: AnnData, chunks: Iterable[sparse.csr_matrix], path: str | Path) -> None:
    """`annotations`, with the rows of `chunks` as their counts. Only one chunk is in memory at a time."""
    elements = {name: dict(getattr(annotations, name)) for name in ("obsm", "varm", "uns")}
    without_counts = AnnData(obs=annotations.obs, var=annotations.var, **elements)
    without_counts.strings_to_categoricals()
    row_sizes, block_sizes = [np.zeros(1, np.int64)], [0]
    with ZipFile(path, "w") as archive:
        archive.writestr("annotations.h5ad", hdf5_image(without_counts), ZIP_DEFLATED, 1)
        for chunk in chunks:
            row_sizes.append(np.diff(chunk.indptr))
            for start in range(0, chunk.nnz, _BLOCK_VALUES):
                own = slice(start, min(start + _BLOCK_VALUES, chunk.nnz))
                block = _parquet(chunk.indices[own], chunk.data[own])
                archive.writestr(f"counts/{len(block_sizes) - 1}.parquet", block)
                block_sizes.append(own.stop - start)
        starts = io.BytesIO()
        np.savez(starts, rows=np.concatenate(row_sizes).cumsum(), blocks=np.cumsum(block_sizes))
        archive.writestr("starts.npz", starts.getvalue())


def open_packed(path: str | Path) -> AnnData:
    """Its counts stay on disk."""
    archive = ZipFile(path)
    with h5py.File(io.BytesIO(archive.read("annotations.h5ad"))) as file:
        elements: dict[str, Any] = {name: read_elem(file[name]) for name in file if name not in ("X", "raw")}
    return AnnData(PackedCounts(archive, (len(elements["obs"]), len(elements["var"]))), **elements)


def _parquet(genes: np.ndarray, counts: np.ndarray) -> bytes:
    stored = pa.BufferOutputStream()
    pq.write_table(
        # Parquet's own encoding of steps takes twice as long to read.
        pa.table([np.diff(genes, prepend=np.int32(0)), counts], schema=_SCHEMA),
        stored,
        compression="zstd",
        column_encoding="BYTE_STREAM_SPLIT",
        use_dictionary=False,
        write_statistics=False,
    )
    return stored.getvalue().to_pybytes()
