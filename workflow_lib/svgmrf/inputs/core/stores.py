"""Opens HDF5 files and Zarr stores, and checks the sizes that they claim."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN, file_size, reading, stored_bytes
from svgmrf.support.limits import MAX_MATRIX_BYTES, largest_expansion

# A group or an array, of h5py or of zarr.
Node = Any


def hdf5_file(path: str | Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError:
        # Locks fail on many cluster file systems. This is not the first try, since HDF5 refuses it for a
        # file that the process already has open with locks.
        return h5py.File(path, "r", locking=False)


@contextmanager
def open_hdf5(path: Path, form: str) -> Iterator[h5py.File]:
    if not file_size(path, MAX_MATRIX_BYTES):
        raise InputError(path, "it is empty.", COPY_AGAIN)
    with reading(path, form), hdf5_file(path) as file:
        links: list[object] = []
        file.visititems_links(lambda _, link: links.append(link))
        if any(isinstance(link, h5py.ExternalLink) for link in links):
            raise _refers_elsewhere(path)
        yield file


@contextmanager
def open_zarr(path: Path, form: str) -> Iterator[Node]:
    import zarr

    with reading(path, form), warnings.catch_warnings():
        # zarr remarks on every file that is not its own, such as SpatialData's parquet tables.
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        # The store's summary of itself is not always renewed when a table is written again.
        yield zarr.open_group(path, mode="r", use_consolidated=False)


def is_group(node: Node) -> bool:
    return hasattr(node, "keys")


def is_array(node: Node) -> bool:
    return hasattr(node, "dtype")


def is_stored(node: Any) -> bool:
    return isinstance(node, h5py.HLObject) or type(node).__module__.startswith("zarr")


def check_stored(path: Path, node: Node, allowance: int = 1) -> None:
    """Refuse arrays that claim more than is stored, or whose data lies in other files or is a pickle."""
    arrays = list(_arrays_under(node))
    if isinstance(node, h5py.HLObject):
        if any(array.is_virtual or array.external for array in arrays):
            raise _refers_elsewhere(path)
        stored = path.stat().st_size
    else:
        for about in (array.metadata.to_dict() for array in arrays):
            if "pickle" in repr([about.get(key) for key in ("filters", "compressor", "codecs")]).lower():
                cause = f"its {node.name} holds pickled objects, which are never opened."
                raise InputError(path, cause, "Save it again with plain numbers and text.")
        stored = stored_bytes(Path(node.store.root, node.path))
    claimed = sum((array.size or 0) * array.dtype.itemsize for array in arrays)
    if claimed > min(allowance * largest_expansion(stored), MAX_MATRIX_BYTES):
        raise InputError(
            path, f"its {node.name} claims {claimed:,} bytes, far more than the file can hold.", COPY_AGAIN
        )


def check_complete(array: Node) -> None:
    """For an array that has no long run of zeros: zarr reads a chunk that a copy has lost as zeros."""
    if not isinstance(array, h5py.Dataset) and array.size and array.nchunks_initialized < array.nchunks:
        raise ValueError(f"files of {array.name} are missing")


def _arrays_under(node: Node) -> Iterator[Node]:
    if isinstance(node, h5py.Group):
        found: list[Node] = []
        node.visititems(lambda _, inner: found.append(inner))
        yield from filter(is_array, found)
    elif is_group(node):
        yield from (inner for _, inner in node.members(max_depth=None) if is_array(inner))
    else:
        yield node


def _refers_elsewhere(path: Path) -> InputError:
    return InputError(path, "it takes data from other files.", "Save it as one self-contained file.")
