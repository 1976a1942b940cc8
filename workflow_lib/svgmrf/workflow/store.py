"""The files that rules pass to each other. None of them holds a pickle."""

import errno
import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

import numpy as np
from scipy import sparse

from svgmrf.annotated.networks import NetworkData, Networks

if TYPE_CHECKING:
    from anndata import AnnData


_STORED_CHUNK = 2**16
_SPARSE_PARTS = ("data", "indices", "indptr", "shape")
_Fields = TypeVar("_Fields")


def save_anndata(data: "AnnData", path: str) -> None:
    """Built in memory, since HDF5 crashes the process when a write fails, as on a full disk."""
    import h5py
    from anndata.io import write_elem

    data.strings_to_categoricals()
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        write_elem(file, "/", data)
    Path(path).write_bytes(image.getbuffer())


def save_with_counts(annotations: "AnnData", chunks: Iterable[sparse.csr_matrix], path: str) -> None:
    """An .h5ad of `annotations`, whose X is the rows of `chunks`. Only one chunk is in memory at a time."""
    import h5py

    save_anndata(annotations, path)
    with h5py.File(path, "r+") as file:
        file.pop("X", None)
        matrix = file.create_group("X")
        matrix.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0"})
        matrix.attrs["shape"] = annotations.shape
        arrays = {
            name: matrix.create_dataset(name, (0,), np.int32, maxshape=(None,), chunks=(_STORED_CHUNK,))
            for name in ("data", "indices")
        }
        row_sizes = [np.zeros(1, np.int64)]
        for chunk in chunks:
            _require_room(path, 8 * (chunk.nnz + 2 * _STORED_CHUNK + annotations.n_obs))
            for name, array in arrays.items():
                array.resize((len(array) + chunk.nnz,))
                array[len(array) - chunk.nnz :] = getattr(chunk, name)
            row_sizes.append(np.diff(chunk.indptr))
            file.flush()
        starts = np.cumsum(np.concatenate(row_sizes))
        matrix["indptr"] = starts.astype(np.int32) if starts[-1] < 2**31 else starts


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


def save_network_data(data: NetworkData, path: str) -> None:
    arrays = {
        name: array.astype(str) if array.dtype == object else array
        for name, array in zip(data._fields, map(np.asarray, data), strict=True)
    }
    np.savez(path, **arrays)


def load_network_data(path: str | Path) -> NetworkData:
    with np.load(path) as arrays:
        return NetworkData(**{**arrays, "origin": str(arrays.get("origin", ""))})


def save_fields(values: Any, path: str) -> None:
    """A dataclass of arrays, CSC matrices, plain values and other such dataclasses."""
    np.savez(path, **dict(_flattened(values, "")))


def load_fields(kind: type[_Fields], path: str | Path) -> _Fields:
    with np.load(path) as arrays:
        return _restored(kind, arrays, "")


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if is_dataclass(value):
        for own in fields(value):
            yield from _flattened(getattr(value, own.name), f"{name}.{own.name}")
    elif sparse.issparse(value):
        yield from ((f"{name}.{part}", getattr(value, part)) for part in _SPARSE_PARTS)
    else:
        yield (name, value) if isinstance(value, np.ndarray) else (f"{name}.json", json.dumps(value))


def _restored(kind: Any, arrays: Any, name: str) -> Any:
    if is_dataclass(kind):
        own = {
            field: _restored(hint, arrays, f"{name}.{field}") for field, hint in get_type_hints(kind).items()
        }
        return kind(**own)  # type: ignore[operator]
    if f"{name}.indptr" in arrays:
        *parts, shape = (arrays[f"{name}.{part}"] for part in _SPARSE_PARTS)
        return sparse.csc_matrix(tuple(parts), shape=tuple(shape))
    return arrays[name] if name in arrays else json.loads(str(arrays[f"{name}.json"]))


def save_networks(fits: Sequence[Networks], path: str) -> None:
    """One or more fits of the same regions and genes."""
    stacked = sparse.vstack([precision for fit in fits for precision in fit.precisions], format="csr")
    np.savez(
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
        matrices = [stacked[first : first + size] for first in range(0, height, size)]
        firsts = range(0, len(matrices), len(labels))
        fits += [Networks(labels, genes, matrices[first : first + len(labels)]) for first in firsts]
    return fits


def save_notes(path: str, warnings: Sequence[str] = (), **facts: Any) -> None:
    """What a rule has to tell the user, and the figures that `run.json` keeps."""
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    Path(path).write_text(json.dumps({"warnings": list(warnings), "facts": facts}), encoding="utf-8")


def load_notes(paths: Iterable[str]) -> tuple[list[str], dict[str, Any]]:
    notes = [json.loads(Path(path).read_text(encoding="utf-8")) for path in paths]
    warnings = dict.fromkeys(warning for note in notes for warning in note["warnings"])
    return list(warnings), {name: fact for note in notes for name, fact in note["facts"].items()}


def load_facts(path: str) -> dict[str, Any]:
    return load_notes([path])[1]
