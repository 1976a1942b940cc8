"""Positions in microns: by the slide's lattice, else by a known unit, else by a typical spacing."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.sections.lattice import (
    VISIUM_PITCH_UM,
    recognised_lattice,
    refuse_shared_places,
    stated_lattice,
    turn_onto,
)
from svgmrf.inputs.sections.units import Scale

CELL_PITCH_UM = 10.0
# Distances to the nearest cell that are believable as microns. Below the second, a grid's spots are beads.
_CELL_PITCHES_UM = (2.0, 30.0)
_WIDEST_BEAD_UM = 20.0
_VISIUM_BARCODE = re.compile(r"[ACGT]{16}")
_SET_UNIT = "Set `unit_um` to the microns in one unit of the positions"


class Microns(NamedTuple):
    xy: np.ndarray
    pitch_um: float
    warnings: list[str]


class Geometry(NamedTuple):
    """(x, y) oriented as the positions are, with the least x and y at zero."""

    microns: np.ndarray
    pitch_um: float
    single_cells: bool
    # None where it is assumed, or comes from a lattice.
    unit_um: float | None
    warnings: list[str]


def to_microns(path: Path, spots: pd.DataFrame, bin_um: float | None) -> Microns:
    """The positions of `measure`, for spots whose unit nothing states."""
    found = measure(path, spots, bin_um, Scale())
    return Microns(found.microns, found.pitch_um, found.warnings)


def measure(
    path: str | Path,
    spots: pd.DataFrame,
    bin_um: float | None,
    scale: Scale,
    earlier: np.ndarray | None = None,
) -> Geometry:
    """`spots` has the columns x and y, and perhaps array_row and array_col. `earlier` is obsm["microns"]."""
    if earlier is not None and earlier.shape == (len(spots), 2) and not scale.given_um:
        spots = pd.DataFrame(earlier, spots.index, ["x", "y"], dtype=float)
        scale = Scale(None, 1.0, "obsm['microns']", cells=scale.cells)
    pixels = spots[["x", "y"]].to_numpy()
    lattice = stated_lattice(path, spots, bin_um)
    if lattice is None:
        return _off_lattice(path, spots, bin_um, scale)
    pitch = float(bin_um or VISIUM_PITCH_UM)
    xy, warnings = turn_onto(path, lattice, pixels, pitch)
    if scale.given_um and not np.isclose(
        scale.given_um * pixels.std(axis=0).sum(), xy.std(axis=0).sum(), 0.1
    ):
        warnings.append("`unit_um` was not used: it disagrees with the lattice, which gives the distances.")
    return Geometry(xy - xy.min(axis=0), pitch, False, None, warnings)


def _off_lattice(path: str | Path, spots: pd.DataFrame, bin_um: float | None, scale: Scale) -> Geometry:
    pixels = spots[["x", "y"]].to_numpy()
    shared = spots[["x", "y"]].duplicated().to_numpy()
    spacing, regular = _spacing(path, pixels[~shared])
    unit, warnings = _known_unit(scale)
    is_visium = all(_VISIUM_BARCODE.search(str(name)) for name in spots.index[:100])
    if bin_um:
        cells = False
    else:
        cells = scale.cells or not (regular or is_visium) or bool(unit and spacing * unit < _WIDEST_BEAD_UM)
    if not cells:
        refuse_shared_places(path, spots[["x", "y"]])
    elif shared.any():
        warnings.append(f"{shared.sum():,} cells have the same centroid as another. All were kept.")

    if unit:
        factor = unit
    elif cells and not scale.pixels and _CELL_PITCHES_UM[0] <= spacing <= _CELL_PITCHES_UM[1]:
        factor = 1.0
        warnings.append(
            f"The file does not give the positions' unit, so they were taken as microns. {_SET_UNIT}."
        )
    else:
        pitch = float(bin_um or (CELL_PITCH_UM if cells else VISIUM_PITCH_UM))
        factor = pitch / spacing
        warnings.append(
            "There is no Visium lattice and no unit in microns, so neighbouring "
            f"{'cells' if cells else 'spots'} were taken to be {pitch:g} µm apart. {_SET_UNIT}."
        )
    xy = pixels * factor
    if not (unit or cells or bin_um) and (lattice := recognised_lattice(pixels, spacing)) is not None:
        xy, _ = turn_onto(path, lattice, pixels, VISIUM_PITCH_UM)
    return Geometry(xy - xy.min(axis=0), round(spacing * factor, 6), cells, unit, warnings)


def _known_unit(scale: Scale) -> tuple[float | None, list[str]]:
    given, stated = scale.given_um, scale.stated_um
    if given and stated and not np.isclose(given, stated, rtol=0.01):
        return given, [
            f"`unit_um` ({given:g}) was used, though by {scale.stated_by} a unit is {stated:g} µm."
        ]
    if stated and scale.by_custom and not given:
        return stated, [
            f"A unit of the positions was taken as {stated:g} µm, as is usual with {scale.stated_by}. "
            "If they were rescaled, set `unit_um`."
        ]
    return given or stated, []


def _spacing(path: str | Path, places: np.ndarray) -> tuple[float, bool]:
    """The median distance to the nearest place, and whether it is as even as on an array."""
    from scipy.spatial import KDTree

    distances = KDTree(places, balanced_tree=False).query(places, k=2)[0][:, 1]
    median = float(np.median(distances))
    if not 0 < median < np.inf:
        raise InputError(
            path, "it has too few distinct spots to measure their spacing.", "Check the positions."
        )
    return median, bool(np.percentile(distances, 10) > 0.85 * median)
