"""Opens HDF5 files and Zarr stores, checks the sizes that they claim, and reads an AnnData's tables.

It needs no pandas, since a run is planned from obs before that is loaded.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN, file_size, reading, stored_bytes
from svgmrf.support.limits import MAX_MATRIX_BYTES, largest_expansion

# A group or an array, of h5py or of zarr.
Node = Any
# Counts, flags and codes compress far better than a matrix does.
_ALLOWANCE = 10
# Since anndata 0.14 a group may number its children: where it lists their names, and what they start with.
_NUMBERED: dict[tuple[str, ...], tuple[str, str, str]] = {
    ("dict", "0.2.0"): ("dict:keys", "keys", "item"),
    ("dataframe", "0.3.0"): ("df:columns", "columns", "column"),
}


class Coded(NamedTuple):
    """Each row's place among `levels`, or -1 for a missing value."""

    codes: np.ndarray
    levels: np.ndarray

    def values(self) -> np.ndarray:
        return np.append(self.levels.astype(object), [None])[self.codes]


class Columns(NamedTuple):
    names: np.ndarray
    columns: dict[str, np.ndarray | Coded]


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


@contextmanager
def open_anndata(path: Path) -> Iterator[Node]:
    with open_zarr(path, "an AnnData store") if path.is_dir() else open_hdf5(path, "an AnnData file") as root:
        yield root


def is_group(node: Node) -> bool:
    return hasattr(node, "keys")


def is_array(node: Node) -> bool:
    return hasattr(node, "dtype")


def children(node: Node) -> dict[str, Node]:
    """By the names that AnnData gave them. Anything but a group has none."""
    if not is_group(node):
        return {}
    if (numbered := _numbered_children(node)) is not None:
        return dict(numbered)
    return {name: node[name] for name in sorted(node.keys())}


def child(node: Node, *names: str) -> Node:
    """None where there is none."""
    for name in names:
        if not is_group(node):
            return None
        numbered = _numbered_children(node)
        node = node.get(name) if numbered is None else dict(numbered).get(name)
    return node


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


def read_columns(path: Path, file: Node, key: str) -> Columns:
    node = child(file, *key.split("/"))
    if is_array(node) and node.dtype.names:
        check_stored(path, node, _ALLOWANCE)
        return _from_records(node, file.get("uns", {}))
    if not is_group(node):
        raise InputError(path, f"it has no `{key}` table.", "Save it with write_h5ad of a current AnnData.")
    return read_frame_group(path, node)


def read_frame_group(path: Path, node: Node) -> Columns:
    check_stored(path, node, _ALLOWANCE)
    index: np.ndarray | Coded | None
    if (stored := _numbered_children(node)) is not None:
        at = node.attrs.get("df:index")
        index = np.arange(node.attrs["df:shape"][0]) if at is None else _column(stored.pop(int(at))[1], None)
        levels = {}
    else:
        by_name = children(node)
        # SeuratDisk writes factors' levels here, without AnnData's reference to them.
        levels = children(by_name.pop("__categories", None))
        index_name = _text(np.ravel(node.attrs.get("_index", "_index"))[0])
        index = _column(by_name.pop(index_name), levels.get(index_name))
        listed = [_text(name) for name in np.ravel(node.attrs.get("column-order", []))]
        # Before anndata 0.13, a slash in a column's name made a folder.
        by_name |= {name: node[name] for name in listed if "/" in name and name in node}
        stored = [(name, by_name[name]) for name in dict.fromkeys([*listed, *by_name]) if name in by_name]
    columns = {name: own for name, array in stored if (own := _column(array, levels.get(name))) is not None}
    if index is None:
        raise ValueError(f"{node.name} has no row names")
    names = plain(index)
    if any(len(own.codes if isinstance(own, Coded) else own) != len(names) for own in columns.values()):
        raise ValueError(f"the columns of {node.name} differ in length")
    return Columns(names, columns)


def plain(column: np.ndarray | Coded) -> np.ndarray:
    return column.values() if isinstance(column, Coded) else column


def read_scalars(path: Path, node: Node) -> dict[str, Any]:
    """The single numbers and texts of a group, such as uns."""
    scalars = {}
    for name, array in children(node).items():
        if is_array(array) and array.size == 1 and array.dtype.kind in "biufOSUT":
            check_stored(path, array)
            if array.attrs.get("encoding-type") != "null":
                scalars[name] = whole_array(array).ravel()[0]
    return scalars


def _numbered_children(group: Node) -> list[tuple[str, Node]] | None:
    encoding = tuple(_text(group.attrs.get(key, "")) for key in ("encoding-type", "encoding-version"))
    if encoding not in _NUMBERED:
        return None
    attribute, array, start = _NUMBERED[encoding]
    if attribute in group.attrs:
        names = group.attrs[attribute]
    else:
        holder = group.file.filename if isinstance(group, h5py.Group) else group.store.root
        check_stored(Path(holder), group[array])
        names = whole_array(group[array])
    return [(_text(name), group[f"{start}_{number}"]) for number, name in enumerate(names)]


def _column(node: Node, levels: Node | None) -> np.ndarray | Coded | None:
    if is_array(node):
        if node.ndim != 1 or node.dtype.names:
            return None
        return (
            whole_array(node)
            if levels is None or node.dtype.kind not in "iuf"
            else _coded(node[()], whole_array(levels))
        )
    if "codes" in node and "categories" in node:
        categories = _column(node["categories"], None)
        return None if categories is None else _coded(node["codes"][()], plain(categories))
    if "values" in node and "mask" in node:
        values, missing = whole_array(node["values"]), node["mask"][()].astype(bool)
        return np.where(missing, np.array(None), values) if missing.any() else values
    return None


def _from_records(node: Node, uns: Any) -> Columns:
    """AnnData before 0.7 kept a table as one array of records, and the levels in uns."""
    records = node[()]
    first, *names = records.dtype.names
    columns: dict[str, np.ndarray | Coded] = {}
    for name in names:
        levels = uns.get(f"{name}_categories")
        columns[name] = (
            _decoded(records[name]) if levels is None else _coded(records[name], whole_array(levels))
        )
    return Columns(_decoded(records[first]), columns)


def _coded(codes: np.ndarray, levels: np.ndarray) -> Coded:
    # R's missing integer is the most negative one.
    codes = np.where(codes >= 0, codes, -1).astype(np.int64)
    if codes.max(initial=-1) >= len(levels):
        raise ValueError("a column has more codes than levels")
    return Coded(codes, levels)


def whole_array(node: Node) -> np.ndarray:
    return _decoded(np.atleast_1d(node[()]))


def _decoded(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "OSUT":
        return values
    return np.array([_text(value) for value in values.tolist()], dtype=object)


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
