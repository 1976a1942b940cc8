"""Spots, images and genes from results.h5ad. The counts stay on disk until they are asked for."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata.io import read_elem, sparse_dataset
from scipy import sparse
from scipy.spatial import KDTree

from svgmrf.tissue.normalise import log_normalise

_CHUNK_SPOTS = 4_000


@dataclass(frozen=True)
class Section:
    """One section as it is drawn: in microns, with y downwards, in its image's frame if it has one."""

    name: str
    rows: np.ndarray  # positions in Tissue.spots
    xy: np.ndarray
    pitch: float
    image: np.ndarray | None = None
    microns_per_pixel: float = 1.0


@dataclass(frozen=True)
class Tissue:
    path: Path
    spots: pd.DataFrame  # regions/spots.tsv, in the order of the counts
    genes: pd.Series  # gene names by id, in the order of the counts
    sections: list[Section]
    phate: np.ndarray | None

    def expression(self, columns: np.ndarray) -> Iterator[tuple[slice, sparse.csr_matrix]]:
        """Log-normalised values of some genes, a few thousand spots at a time."""
        with h5py.File(self.path) as file:
            counts = sparse_dataset(file["X"])
            for start in range(0, len(self.spots), _CHUNK_SPOTS):
                rows = slice(start, min(start + _CHUNK_SPOTS, len(self.spots)))
                totals = self.spots["total_counts"].to_numpy()[rows]
                yield rows, log_normalise(sparse.csr_matrix(counts[rows])[:, columns], totals)


def read_tissue(path: Path, spots: pd.DataFrame) -> Tissue:
    with h5py.File(path) as file:
        obs: Any = read_elem(file["obs"])
        var: Any = read_elem(file["var"])
        pixels = file["obsm/spatial"][:].astype(float)
        phate = file["obsm/X_phate"][:] if "obsm/X_phate" in file else None
        libraries: Any = read_elem(file["uns/spatial"]) if "uns/spatial" in file else {}
    key = ["section", "barcode"]
    spots = obs[key].astype(str).reset_index(drop=True).merge(spots, on=key, how="left", validate="1:1")
    microns = spots[["x_um", "y_um"]].to_numpy(float)
    sections = [
        _section(str(name), rows, microns[rows], pixels[rows], libraries.get(obs["library_id"].iloc[rows[0]]))
        for name, rows in spots.groupby("section", sort=False).indices.items()
    ]
    return Tissue(path, spots, var["gene"].astype(str), sections, phate)


def _section(
    name: str, rows: np.ndarray, microns: np.ndarray, pixels: np.ndarray, library: dict[str, Any] | None
) -> Section:
    nearest = KDTree(microns).query(microns, k=2)[0][:, 1]
    apart = nearest[np.isfinite(nearest) & (nearest > 0)]
    if not apart.size:
        return Section(name, rows, microns, pitch=100.0)
    pitch = float(np.median(apart))
    if not library or "lowres" not in library.get("images", {}):
        return Section(name, rows, microns, pitch)
    # The block's frame may be turned or mirrored against the image, but total spread is the same in both.
    scale = float(np.sqrt(microns.var(axis=0).sum() / pixels.var(axis=0).sum()))
    shrink = float(library["scalefactors"]["tissue_lowres_scalef"])
    return Section(name, rows, pixels * scale, pitch, np.asarray(library["images"]["lowres"]), scale / shrink)
