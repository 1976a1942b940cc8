"""The spots of an .h5ad, their positions and their sections, without the counts and without pandas."""

from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from svgmrf.inputs.sections.coordinates import OBSM_KEYS, Coordinates, find_coordinates, position_columns
from svgmrf.inputs.sections.h5ad_columns import Columns, plain, read_columns
from svgmrf.inputs.sections.hdf5_guard import check_stored
from svgmrf.inputs.sections.locate import ONE_SECTION
from svgmrf.inputs.sections.merged import Split, find_split, one_section, split_by
from svgmrf.support.limits import check_shape


class Layout(NamedTuple):
    obs: Columns
    coordinates: Coordinates
    # What an earlier `sv.read` left, or None.
    microns: np.ndarray | None
    split: Split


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
