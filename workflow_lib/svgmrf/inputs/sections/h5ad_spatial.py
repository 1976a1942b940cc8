"""Positions, scale factors and image from an .h5ad, where scanpy and squidpy keep them."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.sections.h5ad import read_part
from svgmrf.inputs.sections.image import TissueImage, image_from_array, positive_numbers
from svgmrf.inputs.sections.positions import numeric_positions
from svgmrf.inputs.typed.text import listing
from svgmrf.support.limits import MAX_IMAGE_PIXELS, check_limit

_SECTION_COLUMNS = ("library_id", "section", "sample", "sample_id")


def read_h5ad_positions(path: Path, file: h5py.File, obs: pd.DataFrame, barcodes: list[str]) -> pd.DataFrame:
    """The spots under the tissue, as `tissue_spots` gives them for Space Ranger's files."""
    for column in obs.columns.intersection(_SECTION_COLUMNS):
        if obs[column].nunique() > 1:
            raise InputError(
                path,
                f"it holds several sections: obs[{column!r}] has {listing(obs[column].dropna().unique())}.",
                "Save one .h5ad for each section. If this is one section, rename that column.",
            )
    remedy = "Save each spot's pixel position (x, y) in obsm['spatial']."
    if "obsm/spatial" not in file:
        raise InputError(path, "it has no obsm['spatial'], so its spots have no positions.", remedy)
    pixels = np.asarray(read_part(path, file["obsm/spatial"]))
    if pixels.ndim == 2 and pixels.shape[1] == 3 and (pixels[:, 2] == pixels[0, 2]).all():
        pixels = pixels[:, :2]
    if pixels.shape != (len(obs), 2):
        raise InputError(path, f"its obsm['spatial'] has the shape {pixels.shape}.", remedy)
    spots = obs.filter(["in_tissue", "array_row", "array_col"]).set_axis(barcodes)
    spots = numeric_positions(path, spots.assign(x=pixels[:, 0], y=pixels[:, 1]))
    spots["matrix_row"] = np.arange(len(spots))
    if "in_tissue" in spots:
        spots = spots[spots["in_tissue"]]
    if spots.empty:
        raise InputError(path, "none of its spots has in_tissue = 1.", "Correct or remove obs['in_tissue'].")
    return spots


def read_h5ad_image(
    path: Path, file: h5py.File, obs: pd.DataFrame
) -> tuple[dict[str, float], TissueImage | None]:
    """The scale factors and the image, where they are present and it is clear which are this section's."""
    spatial = file.get("uns/spatial")
    children = dict(spatial) if isinstance(spatial, h5py.Group) else {}
    libraries = {name: child for name, child in children.items() if isinstance(child, h5py.Group)}
    if len(libraries) > 1:
        # A section that was cut out of a joined object keeps the images of all.
        named = {str(obs[column].iloc[0]) for column in obs.columns.intersection(_SECTION_COLUMNS)}
        libraries = {name: library for name, library in libraries.items() if name in named}
    if len(libraries) != 1:
        return {}, None
    (library,) = libraries.values()
    factors = positive_numbers(read_part(path, library["scalefactors"])) if "scalefactors" in library else {}
    for size in ("lowres", "hires"):
        array, scale = library.get(f"images/{size}"), factors.get(f"tissue_{size}_scalef")
        if isinstance(array, h5py.Dataset) and scale:
            check_limit(path, array.size // 4, MAX_IMAGE_PIXELS, "image pixels", "Remove the image from uns.")
            return factors, image_from_array(path, read_part(path, array), scale)
    return factors, None
