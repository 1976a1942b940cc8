"""What an AnnData holds, in one form, whether it is in memory, in an .h5ad or in a Zarr store."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from anndata.experimental import read_dispatched
from anndata.io import read_elem

from svgmrf.errors import InputError
from svgmrf.inputs.core.stores import Node, check_stored, is_group, open_hdf5, open_zarr
from svgmrf.support import extras
from svgmrf.support.limits import check_shape

# Flags and codes compress far better than a matrix does.
_TABLE_ALLOWANCE = 10


class Contents(NamedTuple):
    """Of a file, only `obs` has been read. `matrices` has X, raw and the layers, by those names."""

    path: Path
    obs: pd.DataFrame
    obsm: Mapping[str, Any]
    uns: Mapping[str, Any]
    matrices: dict[str, Any]
    var: pd.DataFrame
    raw_var: pd.DataFrame | None
    # Gives the SpatialData object of which this is a table.
    spatial_data: Callable[[], Any] | None = None

    def group(self, *keys: str) -> Mapping[str, Any]:
        """A part of `uns`, which is empty where there is none."""
        found: Any = self.uns
        for key in keys:
            found = found.get(key) if isinstance(found, Mapping) else None
        return found if isinstance(found, Mapping) else {}

    def note(self, key: str) -> Any:
        """A single number or text of `uns`, or None. R saves one as a list of one."""
        value: Any = self.uns.get(key)
        is_single = isinstance(value, np.ndarray) and value.size == 1
        return value.item() if is_single else value if np.isscalar(value) else None


def in_memory(adata: AnnData, path: Path = Path("adata"), sdata: Any = None) -> Contents:
    raw = adata.raw
    matrices = {"X": adata.X, "raw": raw and raw.X, **{key: own for key, own in adata.layers.items() if key}}
    return Contents(
        path,
        adata.obs.rename(columns=str) if adata.obs.columns.inferred_type != "string" else adata.obs,
        adata.obsm,
        adata.uns,
        {name: matrix for name, matrix in matrices.items() if matrix is not None},
        adata.var,
        raw and raw.var,
        None if sdata is None else lambda: sdata,
    )


@contextmanager
def in_file(path: Path) -> Iterator[Contents]:
    with (
        open_zarr(path, "an AnnData store") if path.is_dir() else open_hdf5(path, "an AnnData file") as file,
        warnings.catch_warnings(),
    ):
        # Files of older AnnData versions are read correctly, with warnings that users cannot act on.
        warnings.simplefilter("ignore")
        if "obs" not in file or "var" not in file:
            raise InputError(path, "it has no `obs` or `var` table.", "Save it with AnnData's write_h5ad.")
        uns, raw = _Stored(path, file.get("uns")), _Stored(path, file.get("raw")).nodes
        obs = _table(path, file["obs"], uns)
        check_shape(path, len(obs), 1)
        nodes = {"X": file.get("X"), "raw": raw.get("X"), **_Stored(path, file.get("layers")).nodes}
        yield Contents(
            path,
            obs,
            _Stored(path, file.get("obsm")),
            uns,
            # A matrix that is None is stored as an array without a shape.
            {name: node for name, node in nodes.items() if is_group(node) or getattr(node, "shape", None)},
            _table(path, file["var"], uns),
            _table(path, raw["var"], uns) if "var" in raw else None,
            (lambda: _store_of(path)) if path.resolve().parent.name in ("tables", "table") else None,
        )


class _Stored(Mapping[str, Any]):
    """A mapping in a file. Each member is checked and read when it is asked for."""

    def __init__(self, path: Path, group: Node) -> None:
        self.path = path
        self.nodes: dict[str, Node] = {}
        if is_group(group) and _encoding(group) == "dict":

            def unread(read: Any, name: str, node: Node, *, iospec: Any) -> Any:
                is_member = name != group.name and name.rpartition("/")[2] != "keys"
                return node if is_member else read(node)

            with _of_this_anndata(path):
                self.nodes = read_dispatched(group, unread)
        elif is_group(group):
            self.nodes = {name: group[name] for name in group}

    def __getitem__(self, key: str) -> Any:
        node = self.nodes[key]
        if is_group(node) and _encoding(node) in ("dict", ""):
            return _Stored(self.path, node)
        return _table(self.path, node, {}) if _encoding(node) == "dataframe" else _read(self.path, node)

    def __contains__(self, key: object) -> bool:
        return key in self.nodes

    def __iter__(self) -> Iterator[str]:
        return iter(self.nodes)

    def __len__(self) -> int:
        return len(self.nodes)


def _table(path: Path, node: Node, uns: Mapping[str, Any]) -> pd.DataFrame:
    if not is_group(node):
        # AnnData before 0.7 kept a table as one array of records, and the levels in uns.
        table = pd.DataFrame(_read(path, node))
        levels = {name: uns[f"{name}_categories"] for name in table if f"{name}_categories" in uns}
        table = table.set_index(table.columns[0])
    elif "__categories" in node or not _encoding(node):
        # SeuratDisk leaves out AnnData's marks, and its references to the levels of factors.
        columns = dict(_Stored(path, node))
        levels, index = dict(columns.pop("__categories", {})), np.ravel(node.attrs.get("_index", "_index"))
        names = columns.pop(index.astype(str)[0])
        table = pd.DataFrame({key: own for key, own in columns.items() if np.ndim(own) == 1}, names)
    else:
        return _read(path, node)
    for name in levels.keys() & set(table):
        # R's missing integer is the most negative one.
        codes = table[name].fillna(-1).clip(lower=-1).astype(int)
        table[name] = pd.Categorical.from_codes(codes, np.ravel(levels[name]))
    return table


def _read(path: Path, node: Node) -> Any:
    check_stored(path, node, _TABLE_ALLOWANCE)
    with _of_this_anndata(path):
        return read_elem(node)


def _encoding(node: Node) -> str:
    return str(np.ravel(node.attrs.get("encoding-type", "")).astype(str)[0])


@contextmanager
def _of_this_anndata(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if type(error).__name__ != "IORegistryError":
            raise
        cause = "it was written by a later version of anndata than the one that is installed."
        raise InputError(path, cause, "Run `pip install --upgrade anndata`.") from error


def _store_of(table: Path) -> Any:
    """Without its images and tables."""
    store, kinds = table.resolve().parent.parent, ("shapes", "points", "labels")
    spatialdata = extras.load("spatialdata", f"{store}, whose positions are those of its elements")
    for kind in (kind for kind in kinds if (store / kind).is_dir()):
        with open_zarr(store / kind, "a SpatialData store") as group:
            # A mask is mostly runs of one value.
            check_stored(store / kind, group, allowance=100)
    return spatialdata.read_zarr(store, selection=kinds)
