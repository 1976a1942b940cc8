"""Positions, scale factors and image from an .h5ad, where scanpy and squidpy keep them."""

from collections.abc import Collection
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.sections.coordinates import Coordinates
from svgmrf.inputs.sections.h5ad import read_part
from svgmrf.inputs.sections.h5ad_columns import read_scalars
from svgmrf.inputs.sections.h5ad_layout import Layout, libraries, read_layout
from svgmrf.inputs.sections.image import TissueImage, image_from_array, positive_numbers
from svgmrf.inputs.sections.positions import numeric_positions
from svgmrf.inputs.typed.text import listing
from svgmrf.support.limits import MAX_IMAGE_PIXELS, check_limit


def read_h5ad_positions(path: Path, file: h5py.File, obs: pd.DataFrame, barcodes: list[str]) -> pd.DataFrame:
    """The spots under the tissue of a file of one section, as `tissue_spots` gives them."""
    layout = read_layout(path, file, None)
    part_rows(path, layout, None)
    return under_tissue(path, spot_positions(path, obs.set_axis(barcodes), layout.coordinates))


def part_rows(path: Path, layout: Layout, part: str | None) -> np.ndarray:
    key, (codes, names), _ = layout.split
    if part is None and len(names) == 1:
        return np.arange(len(codes))
    if part not in names:
        raise InputError(
            path,
            f"it holds several sections: obs[{key!r}] has {listing(names)}.",
            "Read it with `svgmrf run`, `svgmrf check` or `sv.read`, which split it.",
        )
    return np.flatnonzero(codes == list(names).index(part))


def spot_positions(source: str | Path, obs: pd.DataFrame, coordinates: Coordinates) -> pd.DataFrame:
    """Every row's x, y and `matrix_row`, with Space Ranger's other columns where obs has them."""
    # Seurat's names for them, and the empty columns that joining leaves in a section of another platform.
    renamed = {"row": "array_row", "col": "array_col"} if "imagerow" in obs and "array_row" not in obs else {}
    spots = (
        obs.rename(columns=renamed).filter(["in_tissue", "array_row", "array_col"]).dropna(axis=1, how="all")
    )
    spots = numeric_positions(source, spots.assign(x=coordinates.xy[:, 0], y=coordinates.xy[:, 1]))
    return spots.assign(matrix_row=np.arange(len(spots)))


def under_tissue(path: Path, spots: pd.DataFrame) -> pd.DataFrame:
    if "in_tissue" in spots:
        spots = spots[spots["in_tissue"]]
    if spots.empty:
        raise InputError(path, "none of its spots has in_tissue = 1.", "Correct or remove obs['in_tissue'].")
    return spots


def own_library(names: Collection[str], obs: pd.DataFrame, *, merged: bool) -> str | None:
    """The key of uns["spatial"] for one section's `obs`. One cut out of a merged object keeps them all."""
    if len(names) == 1 and not merged:
        return next(iter(names))
    firsts = ((str(values.iloc[0]), values) for _, values in obs.items())
    named = {first for first, values in firsts if first in names and values.nunique(dropna=False) == 1}
    return named.pop() if len(named) == 1 else None


def read_h5ad_image(
    path: Path, file: h5py.File, obs: pd.DataFrame, *, merged: bool = False
) -> tuple[dict[str, float], TissueImage | None]:
    """The scale factors and the image, where they are present and it is clear which are this section's."""
    stored = libraries(file)
    name = own_library(stored, obs, merged=merged)
    if name is None:
        return {}, None
    factors = positive_numbers(read_scalars(path, stored[name].get("scalefactors")))
    for size in ("lowres", "hires"):
        array, scale = stored[name].get(f"images/{size}"), factors.get(f"tissue_{size}_scalef")
        if isinstance(array, h5py.Dataset) and scale:
            check_limit(path, array.size // 4, MAX_IMAGE_PIXELS, "image pixels", "Remove the image from uns.")
            return factors, image_from_array(path, read_part(path, array), scale)
    return factors, None
