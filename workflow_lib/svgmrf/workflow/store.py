"""The files that rules pass to each other. None of them holds a pickle."""

import errno
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from svgmrf.annotated.networks import Networks

if TYPE_CHECKING:
    from anndata import AnnData


_STORED_CHUNK = 2**16
# The filters that every reader of HDF5 has, in R too.
_COMPRESSED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
# Under this many bytes, the index of a compressed array outweighs what it saves.
_WORTH_COMPRESSING = 2**15


def save_anndata(data: "AnnData", path: str) -> None:
    data.strings_to_categoricals()
    Path(path).write_bytes(hdf5_image(data, compressed=True))


def hdf5_image(element: Any, *, compressed: bool = False) -> memoryview:
    """Built in memory, since HDF5 crashes the process when a write fails, as on a full disk."""
    import h5py
    from anndata.experimental import write_dispatched

    def write(writer: Any, group: Any, key: str, value: Any, **_: Any) -> None:
        is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
        is_large = sparse.issparse(value) or (is_numbers and value.nbytes >= _WORTH_COMPRESSING)
        writer(group, key, value, dataset_kwargs=_COMPRESSED if compressed and is_large else {})

    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        write_dispatched(file, "/", element, write)
    return image.getbuffer()


def save_with_counts(annotations: "AnnData", chunks: Iterable[sparse.csr_matrix], path: str) -> None:
    """An .h5ad of `annotations`, whose X is the rows of `chunks`. Only one chunk is in memory at a time."""
    import h5py

    save_anndata(annotations, path)
    with h5py.File(path, "r+") as file:
        file.pop("X", None)
        matrix = file.create_group("X")
        matrix.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0"})
        matrix.attrs["shape"] = annotations.shape
        layout = {"maxshape": (None,), "chunks": (_STORED_CHUNK,), **_COMPRESSED}
        arrays = {name: matrix.create_dataset(name, (0,), "<i4", **layout) for name in ("data", "indices")}
        row_sizes = [np.zeros(1, np.int64)]
        for chunk in chunks:
            for name, array in arrays.items():
                _append(array, getattr(chunk, name), path)
            row_sizes.append(np.diff(chunk.indptr))
        starts = np.cumsum(np.concatenate(row_sizes))
        _require_room(path, starts.nbytes + _STORED_CHUNK)
        matrix["indptr"] = starts.astype(np.int32) if starts[-1] < 2**31 else starts


def _append(array: Any, values: np.ndarray, path: str) -> None:
    # The last block is written again, and values that do not compress take a little more than their size.
    _require_room(path, 5 * (len(values) + 2 * _STORED_CHUNK))
    array.resize((len(array) + len(values),))
    array[len(array) - len(values) :] = values
    array.file.flush()


def _require_room(path: str, size: int) -> None:
    """A plain write of as many bytes, which fails cleanly where HDF5's would crash."""
    probe = Path(f"{path}.room")
    try:
        with probe.open("wb") as file:
            file.seek(Path(path).stat().st_size + size)
            file.write(b"\0")
            file.flush()
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
            raise
    finally:
        probe.unlink(missing_ok=True)


def save_networks(fits: Sequence[Networks], path: str) -> None:
    """One or more fits of the same regions and genes. They are symmetric, so one triangle is kept."""
    upper = [sparse.triu(precision, format="csr") for fit in fits for precision in fit.precisions]
    stacked = sparse.vstack(upper, format="csr")
    np.savez_compressed(
        path,
        labels=np.array(fits[0].labels, dtype=str),
        genes=np.array(fits[0].genes, dtype=str),
        data=stacked.data,
        indices=stacked.indices,
        indptr=stacked.indptr,
    )


def load_networks(*paths: str | Path) -> list[Networks]:
    fits = []
    for path in paths:
        with np.load(path) as arrays:
            labels, genes = arrays["labels"].tolist(), arrays["genes"].tolist()
            parts = arrays["data"], arrays["indices"], arrays["indptr"]
        size, height = len(genes), len(parts[2]) - 1
        stacked = sparse.csr_matrix(parts, shape=(height, size))
        matrices = [_mirrored(stacked[first : first + size]) for first in range(0, height, size)]
        firsts = range(0, len(matrices), len(labels))
        fits += [Networks(labels, genes, matrices[first : first + len(labels)]) for first in firsts]
    return fits


def _mirrored(matrix: sparse.csr_matrix) -> sparse.csr_matrix:
    return sparse.triu(matrix, format="csr") + sparse.triu(matrix, 1).T
