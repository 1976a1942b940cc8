"""Dense matrices that several jobs share. They are large and quickly made, so a finished run drops them.

A rule's output holds only the call that gives its matrix. The arrays lie in `matrices/` beside it, one
file each. The first job of a later run that misses them makes them again, for the others too.
"""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import is_dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, get_type_hints

import numpy as np
from anndata import AnnData
from scipy import sparse

from svgmrf.workflow.layout import MATRICES

_SPARSE_PARTS = ("data", "indices", "indptr", "shape")
SUFFIX = ".matrix"


def keep(function: str, cohort: AnnData, arguments: dict[str, Any], path: str) -> None:
    """`function` returns a dataclass or named tuple of arrays, CSC matrices, plain values and other such."""
    shutil.rmtree(_folder(path), ignore_errors=True)
    _save(resolve_name(f"svgmrf.{function}")(cohort, **arguments), _folder(path))
    Path(path).write_text(json.dumps([function, arguments]), encoding="utf-8")


def recall(cohort: AnnData, path: str) -> Any:
    """What `keep` made. Its arrays are mapped, so jobs that run together share their memory."""
    function, arguments = json.loads(Path(path).read_text(encoding="utf-8"))
    make, folder = resolve_name(f"svgmrf.{function}"), _folder(path)
    if not folder.exists():
        _save(make(cohort, **arguments), folder)
    made = _restored(get_type_hints(make)["return"], folder, "made")
    # Each caller has a view of its own, which it may overwrite.
    return replace(made, disposable=True) if hasattr(made, "disposable") else made


def _folder(path: str) -> Path:
    return Path(path).parent / MATRICES / Path(path).stem


def _save(made: Any, folder: Path) -> None:
    partial = folder.with_name(f"{folder.name}.{os.uname().nodename}.{os.getpid()}")
    partial.mkdir(parents=True, exist_ok=True)
    try:
        for name, value in _flattened(made, "made"):
            np.save(partial / f"{name}.npy", value, allow_pickle=False)
        # Another job may have been first, with the same arrays.
        with suppress(OSError):
            partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _has_fields(kind: Any) -> bool:
    return is_dataclass(kind) or hasattr(kind, "_fields")


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if _has_fields(type(value)):
        for field in get_type_hints(type(value)):
            yield from _flattened(getattr(value, field), f"{name}.{field}")
    elif sparse.issparse(value):
        yield from ((f"{name}.{part}", getattr(value, part)) for part in _SPARSE_PARTS)
    elif isinstance(value, np.ndarray):
        yield name, value.astype(str) if value.dtype == object else value
    else:
        yield f"{name}.json", json.dumps(value)


def _restored(kind: Any, folder: Path, name: str) -> Any:
    def array(ending: str) -> np.ndarray:
        # A job may write to its own view of the file, which stays as it is.
        return np.asarray(np.load(folder / f"{name}{ending}.npy", mmap_mode="c"))

    if _has_fields(kind):
        hints = get_type_hints(kind)
        return kind(**{field: _restored(hint, folder, f"{name}.{field}") for field, hint in hints.items()})
    if (folder / f"{name}.indptr.npy").exists():
        *parts, shape = (array(f".{part}") for part in _SPARSE_PARTS)
        return sparse.csc_matrix(tuple(parts), shape=tuple(shape))
    return array("") if (folder / f"{name}.npy").exists() else json.loads(array(".json").item())
