"""Reads an .h5ad that svgmrf wrote, also on a file system without locks."""

from pathlib import Path
from typing import Any

from anndata import AnnData, read_h5ad
from anndata.io import read_elem, sparse_dataset

from svgmrf.inputs.core.stores import hdf5_file


def read_annotated(path: str | Path, *, backed: bool) -> AnnData:
    """With `backed`, X stays in the open file."""
    file = hdf5_file(path)
    try:
        elements: dict[str, Any] = {name: read_elem(file[name]) for name in file if name != "X"}
        elements.pop("raw", None)
        return AnnData(sparse_dataset(file["X"]) if backed else read_elem(file["X"]), **elements)
    finally:
        if not backed:
            file.close()


def open_backed(path: str | Path) -> AnnData:
    """In anndata's own backed mode, where the file system has the locks that this needs."""
    try:
        adata = read_h5ad(path, backed="r")
    except OSError:
        return read_annotated(path, backed=True)
    # Results have no `raw`, but backed mode takes the stored None for one, and then fails to copy it.
    del adata.raw
    return adata
