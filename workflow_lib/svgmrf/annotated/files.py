"""Reads an .h5ad that svgmrf wrote, also on a file system without locks."""

from pathlib import Path
from typing import Any

import h5py
from anndata import AnnData
from anndata.io import read_elem, sparse_dataset


def read_annotated(path: str | Path, *, backed: bool) -> AnnData:
    """With `backed`, X stays in the open file."""
    try:
        file = h5py.File(path)
    except OSError:
        # Not as the first try: HDF5 refuses this for a file that the process already has open with locks.
        file = h5py.File(path, locking=False)
    try:
        elements: dict[str, Any] = {name: read_elem(file[name]) for name in file if name != "X"}
        elements.pop("raw", None)
        return AnnData(sparse_dataset(file["X"]) if backed else read_elem(file["X"]), **elements)
    finally:
        if not backed:
            file.close()
