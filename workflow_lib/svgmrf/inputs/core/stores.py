"""Opens HDF5 files, checks the sizes that they claim, and reads an AnnData's obs and var from them.

It needs only h5py and NumPy, since a run is planned from obs before pandas is loaded.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN, file_size, reading
from svgmrf.support.limits import MAX_MATRIX_BYTES, largest_expansion

# Counts, flags and codes compress far better than a matrix does.
_ALLOWANCE = 10


class Coded(NamedTuple):
    """Each row's place among `levels`, or -1 for a missing value."""

    codes: np.ndarray
    levels: np.ndarray

    def values(self) -> np.ndarray:
        return np.append(self.levels.astype(object), [None])[self.codes]


class Columns(NamedTuple):
    names: np.ndarray
    columns: dict[str, np.ndarray | Coded]


@contextmanager
def open_hdf5(path: Path, form: str) -> Iterator[h5py.File]:
    if not file_size(path, MAX_MATRIX_BYTES):
        raise InputError(path, "it is empty.", COPY_AGAIN)
    # Locks fail on many cluster file systems, and this only reads.
    with reading(path, form), h5py.File(path, "r", locking=False) as file:
        links: list[object] = []
        file.visititems_links(lambda _, link: links.append(link))
        if any(isinstance(link, h5py.ExternalLink) for link in links):
            raise _refers_elsewhere(path)
        yield file


def check_stored(path: Path, node: h5py.Group | h5py.Dataset, allowance: int = 1) -> None:
    """Refuse arrays that claim more than the file can hold, or whose data lies in other files."""
    nodes = [node]
    if isinstance(node, h5py.Group):
        node.visititems(lambda _, child: nodes.append(child))
    arrays = [child for child in nodes if isinstance(child, h5py.Dataset)]
    if any(array.is_virtual or array.external for array in arrays):
        raise _refers_elsewhere(path)
    claimed = sum((array.size or 0) * array.dtype.itemsize for array in arrays)
    if claimed > min(allowance * largest_expansion(path.stat().st_size), MAX_MATRIX_BYTES):
        raise InputError(
            path, f"its {node.name} claims {claimed:,} bytes, far more than the file can hold.", COPY_AGAIN
        )


def _refers_elsewhere(path: Path) -> InputError:
    return InputError(path, "it takes data from other files.", "Save it as one self-contained file.")


def read_columns(path: Path, file: h5py.File, key: str) -> Columns:
    node = file.get(key)
    if node is not None:
        check_stored(path, node, _ALLOWANCE)
    if isinstance(node, h5py.Dataset) and node.dtype.names:
        return _from_records(node, file.get("uns", {}))
    if not isinstance(node, h5py.Group):
        raise InputError(path, f"it has no `{key}` table.", "Save it with write_h5ad of a current AnnData.")
    index_name = _text(np.ravel(node.attrs.get("_index", "_index"))[0])
    # SeuratDisk writes factors' levels here, without AnnData's reference to them.
    levels = node.get("__categories", {})
    listed = [_text(name) for name in np.ravel(node.attrs.get("column-order", []))]
    columns = {
        name: column
        for name in dict.fromkeys([*listed, *node])
        if name in node and (column := _column(node[name], levels.get(name))) is not None
    }
    index = plain(columns.pop(index_name))
    if any(
        len(column[0] if isinstance(column, Coded) else column) != len(index) for column in columns.values()
    ):
        raise ValueError(f"the columns of {key} differ in length")
    return Columns(index, columns)


def plain(column: np.ndarray | Coded) -> np.ndarray:
    return column.values() if isinstance(column, Coded) else column


def read_scalars(path: Path, node: Any) -> dict[str, Any]:
    """The single numbers and texts of a group, such as uns."""
    scalars = {}
    for name, child in node.items() if isinstance(node, h5py.Group) else ():
        if isinstance(child, h5py.Dataset) and child.size == 1 and child.dtype.kind in "biufOS":
            check_stored(path, child)
            value = np.ravel(child[()])[0]
            scalars[name] = _text(value) if isinstance(value, bytes) else value
    return scalars


def _column(node: h5py.Group | h5py.Dataset, levels: h5py.Dataset | None) -> np.ndarray | Coded | None:
    if isinstance(node, h5py.Dataset):
        if node.ndim != 1 or node.dtype.names:
            return None
        return (
            _array(node)
            if levels is None or node.dtype.kind not in "iuf"
            else _coded(node[()], _array(levels))
        )
    if "codes" in node and "categories" in node:
        categories = _column(node["categories"], None)
        return None if categories is None else _coded(node["codes"][()], plain(categories))
    if "values" in node and "mask" in node:
        values, missing = _array(node["values"]), node["mask"][()].astype(bool)
        return np.where(missing, np.array(None), values) if missing.any() else values
    return None


def _from_records(node: h5py.Dataset, uns: Any) -> Columns:
    """AnnData before 0.7 kept a table as one array of records, and the levels in uns."""
    records = node[()]
    first, *names = records.dtype.names
    columns: dict[str, np.ndarray | Coded] = {}
    for name in names:
        levels = uns.get(f"{name}_categories")
        columns[name] = _decoded(records[name]) if levels is None else _coded(records[name], _array(levels))
    return Columns(_decoded(records[first]), columns)


def _coded(codes: np.ndarray, levels: np.ndarray) -> Coded:
    # R's missing integer is the most negative one.
    codes = np.where(codes >= 0, codes, -1).astype(np.int64)
    if codes.max(initial=-1) >= len(levels):
        raise ValueError("a column has more codes than levels")
    return Coded(codes, levels)


def _array(node: h5py.Dataset) -> np.ndarray:
    return _decoded(np.atleast_1d(node[()]))


def _decoded(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "OS":
        return values
    return np.array([_text(value) for value in values.tolist()], dtype=object)


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
