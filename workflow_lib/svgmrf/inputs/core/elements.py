"""Positions from the shapes, points or masks that a SpatialData table annotates."""

from typing import Any

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.contents import Contents
from svgmrf.inputs.core.groups import as_groups
from svgmrf.inputs.user_files.text import listing

# The key of uns under which a table says what it annotates.
_ATTRIBUTES = "spatialdata_attrs"
_XENIUM_PIXEL_UM = 0.2125
_MASK_PIXELS = 16_000_000
_PLANE = ("x", "y")
_SAVE_POSITIONS = "Save each cell's position (x, y) in the table's obsm['spatial']."


def is_spatial_data(given: Any) -> bool:
    return hasattr(given, "tables") and hasattr(given, "shapes")


def table_name(sdata: Any, wanted: str | None) -> str:
    names, source = list(sdata.tables), "the SpatialData object"
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    if not names:
        raise InputError(
            source, "it has no table.", "Add a table of counts, as `spatialdata.aggregate` makes."
        )
    cause = f"it has the tables {listing(names, most=50)}, and " + (
        f"not {wanted!r}." if wanted else "none was chosen."
    )
    raise InputError(source, cause, "Name one with `table=`.")


def element_column(contents: Contents) -> str | None:
    """The column of obs that names each row's element."""
    keys = [str(contents.group(_ATTRIBUTES).get(key)) for key in ("region_key", "instance_key")]
    return keys[0] if set(keys) <= set(contents.obs) else None


def element_positions(contents: Contents, platform: str | None) -> tuple[np.ndarray, str]:
    """Each row's position, and a note that says which. For a `platform` that works in microns, in microns."""
    assert contents.spatial_data
    sdata, path, obs = contents.spatial_data(), contents.path, contents.obs
    regions = as_groups(obs[element_column(contents)])
    instances = np.asarray(as_groups(obs[str(contents.group(_ATTRIBUTES)["instance_key"])]))
    if absent := [name for name in regions.categories if name not in sdata]:
        cause = (
            f"its table has no positions, and the elements that it annotates are missing: {listing(absent)}."
        )
        raise InputError(path, cause, _SAVE_POSITIONS)
    systems = set.intersection(*(set(_moves(sdata[name])) for name in regions.categories))
    # Readers of Visium add systems for the shrunken images.
    shared = (
        ["global"] if "global" in systems else sorted(name for name in systems if "downscaled" not in name)
    )
    if len(shared) != 1:
        cause = f"its elements share the coordinate systems {listing(shared)}, and one is needed."
        raise InputError(path, cause, f"Call the slide's `global`. Or: {_SAVE_POSITIONS}")
    xy = np.zeros((len(obs), 2))
    for name in regions.categories:
        rows, centres = regions == name, _centres(sdata, name)
        at = pd.Index(np.asarray(as_groups(centres.index.to_series()))).get_indexer(instances[rows])
        if (at < 0).any():
            raise InputError(
                path,
                f"{(at < 0).sum():,} rows of its table are not in the element {name!r}, such as the "
                f"instance {listing(instances[rows][at < 0][:1])}.",
                "Remove those rows, as `spatialdata.match_table_to_element` does.",
            )
        move = _moves(sdata[name])[shared[0]]
        if platform:
            move = (
                _to_microns(contents, sdata, platform, shared[0]) @ move
                if name in sdata.labels
                else np.eye(3)
            )
        xy[rows] = centres.to_numpy(float)[at] @ move[:2, :2].T + move[:2, 2]
    where = "in microns" if platform else f"in the coordinate system {shared[0]!r}"
    return xy, f"The positions are the centres of the shapes that the table annotates, {where}."


def _moves(element: Any) -> dict[str, np.ndarray]:
    """For each coordinate system, the matrix that takes (x, y, 1) there."""
    from spatialdata.transformations import get_transformation

    moves = get_transformation(element, get_all=True)
    return {system: move.to_affine_matrix(_PLANE, _PLANE) for system, move in moves.items()}


def _to_microns(contents: Contents, sdata: Any, platform: str, system: str) -> np.ndarray:
    """The instrument's masks are in pixels, and its outlines and transcripts in microns."""
    names = ("cell_boundaries", "nucleus_boundaries", "cell_circles", "transcripts")
    for name in (name for name in names if name in sdata and system in _moves(sdata[name])):
        return np.linalg.inv(_moves(sdata[name])[system])
    if platform != "Xenium":
        raise InputError(contents.path, "nothing gives the size of its mask's pixels.", _SAVE_POSITIONS)
    return np.diag([_XENIUM_PIXEL_UM, _XENIUM_PIXEL_UM, 1])


def _centres(sdata: Any, name: str) -> pd.DataFrame:
    """By instance, as they are stored."""
    element = sdata[name]
    if name in sdata.shapes:
        return element.geometry.centroid.bounds[["minx", "miny"]]
    if name in sdata.points:
        return element[list(_PLANE)].compute()
    return _mask_centres(
        (element if hasattr(element, "shape") else next(iter(element["scale0"].values()))).data
    )


def _mask_centres(mask: Any) -> pd.DataFrame:
    """In strips: `spatialdata.get_centroids` takes 40 bytes a pixel, and a Xenium mask has a billion.

    `mask` is (y, x) or (z, y, x). Pixel 0 spans 0 to 1, as in SpatialData.
    """
    height = max(_MASK_PIXELS * mask.shape[-2] // int(np.prod(mask.shape)), 1)
    strips = []
    for top in range(0, mask.shape[-2], height):
        strip = np.asarray(mask[..., top : top + height, :])
        places = np.nonzero(strip)
        pixels = pd.DataFrame({"x": places[-1], "y": places[-2] + top, "pixels": 1})
        strips.append(pixels.groupby(strip[places]).sum())
    sums = pd.concat(strips).groupby(level=0).sum()
    return sums[list(_PLANE)].div(sums["pixels"], axis=0) + 0.5
