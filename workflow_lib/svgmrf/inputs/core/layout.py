"""An AnnData's positions, wherever its exporter put them, and its sections. It needs no pandas."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from svgmrf.errors import InputError
from svgmrf.inputs.core.locate import ONE_SECTION
from svgmrf.inputs.core.merged import Split, find_split, one_section, split_by
from svgmrf.inputs.core.stores import Columns, check_stored, plain, read_columns
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.support.limits import check_shape

OBSM_KEYS = ("spatial", "X_spatial", "spatial_fov", "microns")
_SAVE_POSITIONS = "Save each spot's or cell's position (x, y) in obsm['spatial']."
# Columns of obs for x and y, in order of preference, with the microns in a unit where the name fixes them.
_PAIRS = {
    ("pxl_col_in_fullres", "pxl_row_in_fullres"): None,
    ("pxl_col", "pxl_row"): None,
    ("imagecol", "imagerow"): None,
    ("x_centroid", "y_centroid"): 1.0,  # Xenium
    ("center_x", "center_y"): 1.0,  # MERSCOPE
    ("x_um", "y_um"): 1.0,
    ("x_slide_mm", "y_slide_mm"): 1000.0,  # CosMx
    ("centerx_global_px", "centery_global_px"): None,
    ("x_global_px", "y_global_px"): None,
    ("spatial_x", "spatial_y"): None,
    ("xcoord", "ycoord"): None,  # Slide-seq
    ("x", "y"): None,
}
# A section's depth is a small share of its width. A thicker stack is not a plane.
_THIN = 0.1


class Coordinates(NamedTuple):
    xy: np.ndarray
    # Where they were found, for messages, and the microns in a unit if that place implies them.
    place: str
    unit_um: float | None = None
    z: np.ndarray | None = None

    def rows(self, rows: np.ndarray) -> "Coordinates":
        return self._replace(xy=self.xy[rows], z=None if self.z is None else self.z[rows])


class Layout(NamedTuple):
    obs: Columns
    coordinates: Coordinates
    # What an earlier `sv.read` left, or None.
    microns: np.ndarray | None
    split: Split


def position_columns(names: Iterable[Any]) -> list[Any]:
    """The columns of obs that `find_coordinates` may use."""
    wanted = {"array_row", "array_col", "fov", *(name for pair in _PAIRS for name in pair)}
    return [name for name in names if column_key(str(name)) in wanted]


def find_coordinates(
    source: str | Path, n_spots: int, obs: Mapping[Any, Any], obsm: Mapping[str, Any]
) -> Coordinates:
    columns = {column_key(str(name)): name for name in obs}
    pairs = [
        Coordinates(
            _numbers(source, np.column_stack([obs[columns[x]], obs[columns[y]]])),
            f"obs[{columns[x]!r}] and obs[{columns[y]!r}]",
            unit,
        )
        for (x, y), unit in _PAIRS.items()
        if x in columns and y in columns and _is_numeric(obs[columns[x]]) and _is_numeric(obs[columns[y]])
    ]
    # squidpy's CosMx reader puts positions within a field of view in `spatial`, and the slide's in this.
    key = "spatial_fov" if "spatial_fov" in obsm and "fov" in columns else None
    key = key or next((key for key in OBSM_KEYS if key in obsm), None)
    if key is not None:
        stored = _numbers(source, obsm[key])
        if stored.ndim != 2 or stored.shape not in ((n_spots, 2), (n_spots, 3)):
            raise InputError(source, f"its obsm[{key!r}] has the shape {stored.shape}.", _SAVE_POSITIONS)
        xy, z = stored[:, :2], stored[:, 2] if stored.shape[1] == 3 else None
        same = [pair for pair in pairs if pair.unit_um and np.allclose(pair.xy, xy, rtol=1e-5)]
        return same[0]._replace(xy=xy, z=z) if same else Coordinates(xy, f"obsm[{key!r}]", z=z)
    if pairs:
        return pairs[0]
    if "array_row" in columns and "array_col" in columns:
        grid = _numbers(source, np.column_stack([obs[columns["array_col"]], obs[columns["array_row"]]]))
        hexagonal = len(np.unique(grid.sum(axis=1) % 2)) == 1
        return Coordinates(
            grid * [1, np.sqrt(3) if hexagonal else 1], "obs['array_col'] and obs['array_row']"
        )
    raise InputError(source, "it has no obsm['spatial'], so its spots have no positions.", _SAVE_POSITIONS)


def check_flat(source: str | Path, found: Coordinates) -> list[str]:
    """One section's third coordinate is dropped if it is the depth within a cut, and refused otherwise."""
    if found.z is None or (found.z == found.z[0]).all():
        return []
    planes = len(np.unique(found.z))
    if 20 * planes < len(found.z) or not np.ptp(found.z) <= _THIN * np.ptp(found.xy, axis=0).max():
        raise InputError(
            source,
            f"its positions have a third coordinate with {planes:,} values, so it may hold several sections.",
            "Name the column of obs that tells them apart in `section_key`, or keep only x and y.",
        )
    return ["The positions have a third coordinate, which was taken as depth within the cut and not used."]


def _is_numeric(values: Any) -> bool:
    try:
        np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        return False
    return True


def _numbers(source: str | Path, values: Any) -> np.ndarray:
    if not _is_numeric(values):
        raise InputError(source, "its positions are not all numbers.", _SAVE_POSITIONS)
    return np.asarray(values, dtype=float)


def read_layout(path: Path, file: h5py.File, section_key: str | None) -> Layout:
    obs = read_columns(path, file, "obs")
    n_spots = len(obs.names)
    check_shape(path, n_spots, 1)
    obsm = {key: _read_array(path, file, f"obsm/{key}") for key in OBSM_KEYS if f"obsm/{key}" in file}
    positions = {name: plain(obs.columns[name]) for name in position_columns(obs.columns)}
    coordinates = find_coordinates(path, n_spots, positions, obsm)
    if section_key is None or section_key == "auto":
        names = [str(name) for name in obs.names.tolist()]
        split = find_split(path, names, obs.columns, coordinates.xy, list(libraries(file)))
    elif section_key.casefold() == ONE_SECTION:
        split = one_section(n_spots)
    else:
        split = split_by(path, obs.columns, section_key)
    return Layout(obs, coordinates, obsm.get("microns"), split)


def libraries(file: h5py.File) -> dict[str, h5py.Group]:
    """The entries of uns["spatial"]."""
    spatial = file.get("uns/spatial")
    children = dict(spatial) if isinstance(spatial, h5py.Group) else {}
    return {name: child for name, child in children.items() if isinstance(child, h5py.Group)}


def _read_array(path: Path, file: h5py.File, key: str) -> np.ndarray:
    if isinstance(file[key], h5py.Group):
        columns = read_columns(path, file, key).columns
        order = sorted(columns) if sorted(map(str.lower, columns)) == ["x", "y"] else list(columns)
        return np.column_stack([plain(columns[name]) for name in order])
    check_stored(path, file[key])
    return file[key][()]
