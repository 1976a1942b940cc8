"""What an AnnData says about the unit of its positions, and about whether its rows are cells."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.contents import Contents
from svgmrf.inputs.core.file_names import role_of
from svgmrf.inputs.core.headings import NONE
from svgmrf.inputs.core.positions import Coordinates, micron_platform, summed_bins
from svgmrf.inputs.files import ChoiceError
from svgmrf.inputs.user_files.tables import column_key

_UNIT_KEY = re.compile(r"((spatial|coord|coordinates?|positions?)_)?units?")
_NOTES = re.compile(f"{_UNIT_KEY.pattern}|resolution|bin_size|bin_type|microns_per_pixel")
_MICRONS_IN = {
    r"um|microns?|micromet(er|re)s?": 1.0,
    r"nm|nanomet(er|re)s?": 1e-3,
    r"mm|millimet(er|re)s?": 1e3,
}
# Stereo-seq's chips have 500 or 715 nm between spots. A clustering's resolution is near 1.
_CHIP_NANOMETRES = (100, 2_000)
# The bins that bin2cell sums, where the scale factors do not say.
_FINEST_BIN_UM = 2.0
_CELL_COLUMNS = {"x_centroid", "center_x", "cell_area", "cell_area_um2", "nucleus_area", "fov"}
_CELL_ASSAY = re.compile(r"slide.?seq|seeker|xenium|fish|merscope|cosmx|starmap", re.IGNORECASE)
CELL_PITCH_UM = 10.0
# CosMx's commercial instruments. Its prototypes had pixels of 0.18 and 0.168 µm.
COSMX_PIXEL_UM = 0.12028
# Distances to the nearest cell that are believable as microns. Below the second, a grid's spots are beads.
_CELL_PITCHES_UM = (2.0, 30.0)
_WIDEST_BEAD_UM = 20.0
_VISIUM_BARCODE = re.compile(r"[ACGT]{16}")
_SET_UNIT = "Set `unit_um` to the microns in one unit of the positions"
VISIUM_PITCH_UM = 100.0
# A scan is seldom quite straight. Below this tilt the lattice stays upright, so equal distances stay equal.
_UPRIGHT_DEGREES = 5.0
# How far from its place on a lattice a spot may lie, as a share of the pitch.
_LARGEST_OFFSET = 0.1
_RESTORE = "Restore the positions that Space Ranger wrote, with one section to a file."
_HD_BARCODE = re.compile(r"s_(\d{3})um_\d+_\d+")


class Scale(NamedTuple):
    """What is known of a section's positions, short of measuring them."""

    given_um: float | None = None
    # Microns in a unit by the file, where it says so, and whether that is only its platform's custom.
    stated_um: float | None = None
    stated_by: str = ""
    by_custom: bool = False
    pixels: bool = False
    cells: bool = False
    # Whether the rows are cells made of Visium HD bins, to which the bins' size does not apply.
    from_bins: bool = False
    # Whether rows that share a place are cells, as where cells were mapped to spots.
    shared_places: bool = False
    # Whether the unit is CosMx's pixel, which holds only if nobody has converted the positions.
    cosmx: bool = False


class Geometry(NamedTuple):
    """(x, y) oriented as the positions are, with the least x and y at zero."""

    microns: np.ndarray
    pitch_um: float
    single_cells: bool
    # None where it is assumed, or comes from a lattice.
    unit_um: float | None
    warnings: list[str]


def stated_scale(
    contents: Contents,
    obs: pd.DataFrame,
    coordinates: Coordinates,
    factors: Mapping[str, float],
    given_um: float | None,
) -> Scale:
    columns = {column_key(str(name)): name for name in obs.columns}
    notes = {
        key: contents.note(name) for name in contents.uns if _NOTES.fullmatch(key := column_key(str(name)))
    }
    assays = [obs[columns[key]].iloc[0] for key in ("assay", "technology", "platform") if key in columns]
    cells = bool(_CELL_COLUMNS & columns.keys()) or any(_CELL_ASSAY.search(str(name)) for name in assays)
    scale = Scale(given_um, cells=cells or "cell" in str(notes.get("bin_type", "")))
    if summed_bins(obs):
        # The means of the bins' places measure the positions, however those were scaled or cropped.
        places = obs[["array_col", "array_row"]].to_numpy(float)
        ratio = np.sqrt(places.var(axis=0).sum() / (coordinates.xy.var(axis=0).sum() or np.nan))
        microns = _number(ratio * factors.get("bin_size_um", _FINEST_BIN_UM))
        return Scale(
            given_um, microns or None, "the bins' array_row and array_col", cells=True, from_bins=True
        )
    if "cellid_" in str(obs.index[0]):
        scale = scale._replace(cells=True, from_bins=True, pixels=True)
    units = {key: column_key(str(notes[key])) for key in filter(_UNIT_KEY.fullmatch, notes)}
    stated = {
        key: size for key in units for form, size in _MICRONS_IN.items() if re.fullmatch(form, units[key])
    }
    in_pixels = bool({"px", "pixel", "pixels"} & {*units.values()})
    if len({*stated.values()}) + in_pixels > 1 and not given_um:
        cause = f"its uns gives the positions several units: {units}."
        raise ChoiceError(contents.path, cause, "unit_um", sorted({*stated.values()}))
    for key, microns in stated.items():
        return scale._replace(stated_um=microns, stated_by=f"uns[{key!r}]")
    scale = scale._replace(pixels=scale.pixels or in_pixels)
    if _CHIP_NANOMETRES[0] <= (nanometres := _number(notes.get("resolution"))) <= _CHIP_NANOMETRES[1]:
        steps = 1.0 if scale.cells else _bin_steps(coordinates.xy, _number(notes.get("bin_size")))
        microns = nanometres / 1000 * steps
        return scale._replace(stated_um=microns, stated_by="uns['resolution']")
    if (microns := factors.get("microns_per_pixel") or _number(notes.get("microns_per_pixel"))) > 0:
        return scale._replace(stated_um=microns, stated_by="microns_per_pixel")
    is_cosmx = "global_px" in coordinates.place.lower() or {"fov", "cell_id", "area"} <= columns.keys()
    if is_cosmx and not coordinates.unit_um:
        return cosmx_scale(obs, given_um)._replace(pixels=scale.pixels or coordinates.place.endswith("_px"))
    if scale.pixels:
        return scale
    if coordinates.unit_um:
        return scale._replace(stated_um=coordinates.unit_um, stated_by=coordinates.place, by_custom=True)
    # Centroids in obs that differ from the positions show that these were converted.
    if (platform := micron_platform(obs)) and not {"x_centroid", "center_x"} & columns.keys():
        return scale._replace(stated_um=1.0, stated_by=f"{platform}'s columns", by_custom=True, cells=True)
    return scale._replace(pixels=coordinates.place.endswith(("_px", "spatial_fov")))


def cosmx_scale(cells: pd.DataFrame, given_um: float | None) -> Scale:
    """Newer exports give each cell's area both in pixels and in square microns, and so the pixel's size."""
    columns = {column_key(str(name)): name for name in cells.columns}
    if {"area", "area_um2"} <= columns.keys():
        pixels, microns = (
            pd.to_numeric(cells[columns[key]], errors="coerce") for key in ("area", "area_um2")
        )
        if (ratio := _number((microns / pixels).median())) > 0:
            return Scale(given_um, round(ratio**0.5, 5), "the cells' areas", cells=True, cosmx=True)
    return Scale(given_um, COSMX_PIXEL_UM, "CosMx's pixels", by_custom=True, cells=True, cosmx=True)


def cell_areas(obs: pd.DataFrame, unit_um: float | None) -> np.ndarray | None:
    """In square microns. `cell_area` is taken to be in the unit of the positions."""
    columns = {column_key(str(name)): name for name in obs.columns}
    # CosMx counts `Area` in pixels, and a unit of a micron or more is not its pixel.
    pixel_um = unit_um if unit_um and unit_um < 0.2 and "fov" in columns else None
    for key, unit in (("cell_area_um2", 1.0), ("area_um2", 1.0), ("cell_area", unit_um), ("area", pixel_um)):
        if key in columns and unit:
            return (
                pd.to_numeric(obs[columns[key]], errors="coerce").to_numpy(float, na_value=np.nan) * unit**2
            )
    return None


def _bin_steps(xy: np.ndarray, bin_size: float) -> float:
    """Some exports count a bin's position in bins, and others in spots of the chip."""
    filled = len(xy) / np.prod(np.ptp(xy, axis=0) + 1)
    return bin_size if bin_size > 1 and filled > 2 / bin_size else 1.0


def _number(value: Any) -> float:
    try:
        return float(value) if np.isfinite(float(value)) else 0.0
    except (TypeError, ValueError):
        return 0.0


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
    bin_um = None if scale.from_bins else bin_um
    is_stacked = scale.shared_places and spots[["x", "y"]].duplicated().any()
    lattice = None if scale.from_bins or is_stacked else stated_lattice(path, spots, bin_um)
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
    if scale.cosmx and not scale.pixels and spacing * (scale.stated_um or 0) < _CELL_PITCHES_UM[0]:
        scale = scale._replace(stated_um=None)
    unit, warnings = _known_unit(scale)
    is_mapped = scale.shared_places and bool(shared.any())
    is_visium = all(_VISIUM_BARCODE.search(str(name)) for name in spots.index[:100])
    if bin_um or is_mapped:
        cells = is_mapped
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
        pitch = float(bin_um or (CELL_PITCH_UM if cells and not (is_mapped and regular) else VISIUM_PITCH_UM))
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
            "If that is not so, set `unit_um`."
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


def stated_lattice(path: str | Path, spots: pd.DataFrame, bin_um: float | None) -> np.ndarray | None:
    if not {"array_row", "array_col"} <= set(spots.columns):
        return None
    grid = spots[["array_col", "array_row"]]
    refuse_shared_places(path, grid)
    # Visium's hexagonal lattice uses every other column of each row.
    hexagonal = (grid.sum(axis=1) % 2).nunique() == 1
    if bin_um and hexagonal:
        raise InputError(
            path, "it has a bin size, but standard Visium spots and not HD bins.", "Remove `bin_um`."
        )
    if hexagonal:
        return grid.to_numpy() * (VISIUM_PITCH_UM / 2 * np.array([1, np.sqrt(3)]))
    return grid.to_numpy() * bin_um if bin_um else None


def refuse_shared_places(path: str | Path, places: pd.DataFrame) -> None:
    if not (shared := places.duplicated()).any():
        return
    cause = (
        f"{shared.sum():,} spots, such as {shared.idxmax()!r}, lie in the same place as another. "
        "It may hold several sections."
    )
    if role_of(Path(path)) == "positions":
        aggr = "For the output of `spaceranger aggr`, keep its aggregation.csv beside the matrix."
        raise InputError(path, cause, f"{aggr} Else restore the positions.")
    raise ChoiceError(
        path,
        cause,
        "section_key",
        [NONE],
        "That is for cells of one section. Else name the column of sections.",
    )


def turn_onto(
    path: str | Path, lattice: np.ndarray, pixels: np.ndarray, pitch: float
) -> tuple[np.ndarray, list[str]]:
    """The lattice after the rotation or reflection that best fits it to the pixels."""
    centred, target = lattice - lattice.mean(axis=0), pixels - pixels.mean(axis=0)
    back, _, rank, _ = np.linalg.lstsq(target, centred)
    misfit = np.sqrt(np.mean(np.sum((target @ back - centred) ** 2, axis=1)))
    if misfit > max(pitch, 0.1 * np.sqrt(np.mean(np.sum(centred**2, axis=1)))):
        raise InputError(
            path,
            f"its pixel positions do not follow array_row and array_col: they are {misfit:,.0f} µm off. "
            "A column may have been sorted alone, or its numbers reformatted.",
            _RESTORE,
        )
    stretch = np.linalg.svd(back, compute_uv=False)
    warnings = []
    if misfit > pitch / 2 or (rank == 2 and stretch[0] > 1.2 * stretch[1]):
        warnings.append(
            "The pixel positions are a distorted copy of the lattice in array_row and array_col. "
            "Distances come from the lattice; check that those two columns are not swapped."
        )
    left, _, right = np.linalg.svd(back.T)
    turn = left @ right
    if np.abs(turn).max() > np.cos(np.radians(_UPRIGHT_DEGREES)):
        turn = np.round(turn)
    return lattice @ turn, warnings


def recognised_lattice(pixels: np.ndarray, spacing: float) -> np.ndarray | None:
    """Visium's lattice, in microns, if every position lies on a hexagonal one. Pixels are rounded."""
    from scipy.spatial import KDTree

    pairs = KDTree(pixels).query_pairs(1.2 * spacing, output_type="ndarray")
    steps = (pixels[pairs[:, 0]] - pixels[pairs[:, 1]]) @ [1, 1j]
    steps = np.concatenate([steps, -steps])
    sixfold = np.mean((steps / np.abs(steps)) ** 6) if len(steps) else 0
    if abs(sixfold) < 0.9:
        return None
    # Of the three directions, the rows run in the one that is nearest to an axis.
    directions = np.angle(sixfold) / 6 + np.pi / 3 * np.arange(3)
    along = directions[np.argmax(np.cos(4 * directions))]
    near = [np.abs(np.angle(steps * np.exp(-1j * (along + turn)))) < np.pi / 6 for turn in (0, np.pi / 3)]
    if not all(own.any() for own in near):
        return None
    basis = np.array([[steps[own].mean().real, steps[own].mean().imag] for own in near])
    places = np.round((pixels - pixels[0]) @ np.linalg.inv(basis))
    design = np.column_stack([places, np.ones(len(places))])
    offsets = pixels - design @ np.linalg.lstsq(design, pixels)[0]
    if np.hypot(*offsets.T).max() > _LARGEST_OFFSET * spacing:
        return None
    return places @ (VISIUM_PITCH_UM * np.array([[1, 0], [1 / 2, np.sqrt(3) / 2]]))


def bin_size(
    source: str | Path, chosen: int | None, factors: Mapping[str, float], barcode: str
) -> float | None:
    """The side of a Visium HD bin, on which everything that states it must agree."""
    named = _HD_BARCODE.search(barcode)
    stated = (chosen, factors.get("bin_size_um"), named and int(named[1]))
    sizes = sorted({float(size) for size in stated if size})
    if len(sizes) > 1:
        raise InputError(
            source,
            f"the chosen bin size, its scale factors and its barcodes disagree: {sizes} µm.",
            "Correct `bin_um`, and keep the files of each bin size together.",
        )
    return sizes[0] if sizes else None
