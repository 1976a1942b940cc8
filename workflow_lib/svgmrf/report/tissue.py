"""Spots, images and genes. The counts stay where they are until they are asked for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.cohort import cohort_facts, frames_and_positions
from svgmrf.errors import InputError
from svgmrf.report.source import Source
from svgmrf.tissue.neighbours import spot_pitch

DEPTH = ["total_counts", "detected_genes"]
NO_REGIONS = "All"


@dataclass(frozen=True)
class Section:
    """One section as it is drawn: in microns, with y downwards, in its image's frame if it has one."""

    name: str
    rows: np.ndarray  # positions in Tissue.spots
    xy: np.ndarray
    pitch: float
    image: np.ndarray | None = None
    microns_per_pixel: float = 1.0
    areas: np.ndarray | None = None  # of cells, in square microns

    @property
    def diameters(self) -> np.ndarray:
        """A cell's own, where its area is known. Otherwise neighbours just touch."""
        own = np.full(len(self.rows), np.nan) if self.areas is None else self.areas
        known = np.isfinite(own) & (own > 0)
        if not known.any():
            return np.full(len(self.rows), self.pitch)
        diameters = 2 * np.sqrt(np.where(known, own, np.median(own[known])) / np.pi)
        # A fault of segmentation must not cover the map.
        return np.minimum(diameters, 4 * np.median(diameters))


@dataclass(frozen=True)
class Tissue:
    spots: pd.DataFrame  # those that have a region, in the order of the counts
    genes: pd.Series  # gene names by id, in the order of the counts
    sections: list[Section]
    phate: np.ndarray | None
    single_cells: bool
    adata: AnnData  # holds the counts
    rows: np.ndarray  # of `spots` in it


def tissue_of(source: Source) -> Tissue:
    adata, cohort = source.adata, source.annotations
    labels = adata.obs.get(source.groupby, pd.Series(NO_REGIONS, adata.obs_names))
    rows = np.flatnonzero(labels.notna())
    if not len(rows):
        raise InputError(f"obs[{source.groupby!r}]", "no spot has a label.", "Name a column of regions.")
    # A user's own columns of these names may be about another matrix.
    depth = DEPTH if source.record("read") else []
    kept = ["section", "barcode", "block", "library_id", "patient", "condition", "cell_area_um2", *depth]
    spots = cohort.obs.filter(kept).iloc[rows].reset_index(drop=True)
    microns = frames_and_positions(adata, cohort.obs, cohort.obsm["microns"], source.groupby)[1][rows]
    spots = spots.assign(x_um=microns[:, 0], y_um=microns[:, 1], region=labels.iloc[rows].astype(str).array)
    embedding = source.record("embedding")
    place = embedding.slots.get("X_phate", [None, None])[1] if embedding else "X_phate"
    return Tissue(
        spots,
        cohort.var["gene"].astype(str),
        _sections(spots, np.asarray(cohort.obsm["spatial"])[rows], cohort.uns),
        np.asarray(adata.obsm[place])[rows] if place in adata.obsm else None,
        bool((cohort.uns.get("facts") or cohort_facts(adata)).get("single_cells")),
        adata,
        rows,
    )


def _sections(spots: pd.DataFrame, pixels: np.ndarray, uns: Any) -> list[Section]:
    microns, libraries = spots[["x_um", "y_um"]].to_numpy(float), uns.get("spatial", {})
    areas = spots["cell_area_um2"].to_numpy(float) if "cell_area_um2" in spots else None
    sections = []
    by_section = spots.groupby("section", observed=True).indices
    for name, rows in sorted(by_section.items(), key=lambda item: item[1][0]):
        xy, pitch = microns[rows], spot_pitch(microns[rows])
        library, image, step = libraries.get(spots["library_id"].iloc[rows[0]], {}), None, 1.0
        if "lowres" in library.get("images", {}) and np.ptp(xy, axis=0).any():
            # The block's frame may be turned or mirrored against the image, but total spread is the same.
            own = pixels[rows, :2].astype(float)
            scale = float(np.sqrt(xy.var(axis=0).sum() / own.var(axis=0).sum()))
            xy, image = own * scale, np.asarray(library["images"]["lowres"])
            step = scale / float(library["scalefactors"]["tissue_lowres_scalef"])
        sections.append(
            Section(str(name), rows, xy, pitch, image, step, None if areas is None else areas[rows])
        )
    return sections
