"""A section as the rule `ingest` saved it."""

from pathlib import Path

import h5py
from anndata import AnnData
from anndata.io import read_elem, sparse_dataset


def open_section(path: str | Path) -> AnnData:
    """Its counts stay on disk."""
    file = h5py.File(path, "r", locking=False)
    elements = {name: read_elem(file[name]) for name in ("obs", "var", "obsm", "uns")}
    return AnnData(sparse_dataset(file["X"]), **elements)
