"""What an AnnData says about the unit of its positions, and about whether its rows are cells."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from svgmrf.inputs.sections.coordinates import Coordinates
from svgmrf.inputs.typed.typed_table import column_key

_UNIT_KEY = re.compile(r"((spatial|coord|coordinates?|positions?)_)?units?")
_MICRONS_IN = {
    r"um|microns?|micromet(er|re)s?": 1.0,
    r"nm|nanomet(er|re)s?": 1e-3,
    r"mm|millimet(er|re)s?": 1e3,
}
# Stereo-seq's chips have 500 or 715 nm between spots. A clustering's resolution is near 1.
_CHIP_NANOMETRES = (100, 2_000)
# Columns that only these instruments write. Both give positions in microns.
_MICRON_PLATFORMS = {
    "Xenium": {"transcript_counts", "control_probe_counts"},
    "MERSCOPE": {"volume", "min_x", "max_x"},
}
_CELL_COLUMNS = {"x_centroid", "center_x", "cell_area", "cell_area_um2", "nucleus_area", "fov"}
_CELL_ASSAY = re.compile(r"slide.?seq|seeker|xenium|fish|merscope|cosmx|starmap", re.IGNORECASE)


class Scale(NamedTuple):
    """What is known of a section's positions, short of measuring them."""

    given_um: float | None = None
    # Microns in a unit by the file, where it says so, and whether that is only its platform's custom.
    stated_um: float | None = None
    stated_by: str = ""
    by_custom: bool = False
    pixels: bool = False
    cells: bool = False


def stated_scale(
    coordinates: Coordinates,
    obs: pd.DataFrame,
    uns: Mapping[str, Any],
    factors: Mapping[str, float],
    given_um: float | None,
) -> Scale:
    columns = {column_key(str(name)): name for name in obs.columns}
    notes = {column_key(str(name)): value for name, value in uns.items() if np.isscalar(value)}
    assays = [obs[columns[key]].iloc[0] for key in ("assay", "technology", "platform") if key in columns]
    cells = bool(_CELL_COLUMNS & columns.keys()) or any(_CELL_ASSAY.search(str(name)) for name in assays)
    scale = Scale(given_um, cells=cells or "cell" in str(notes.get("bin_type", "")))
    for key in filter(_UNIT_KEY.fullmatch, notes):
        unit = column_key(str(notes[key]))
        for form, microns in _MICRONS_IN.items():
            if re.fullmatch(form, unit):
                return scale._replace(stated_um=microns, stated_by=f"uns[{key!r}]")
        scale = scale._replace(pixels=scale.pixels or unit in ("px", "pixel", "pixels"))
    if _CHIP_NANOMETRES[0] <= (nanometres := _number(notes.get("resolution"))) <= _CHIP_NANOMETRES[1]:
        steps = 1.0 if scale.cells else _bin_steps(coordinates.xy, _number(notes.get("bin_size")))
        microns = nanometres / 1000 * steps
        return scale._replace(stated_um=microns, stated_by="uns['resolution']")
    if (microns := factors.get("microns_per_pixel") or _number(notes.get("microns_per_pixel"))) > 0:
        return scale._replace(stated_um=microns, stated_by="microns_per_pixel")
    if scale.pixels:
        return scale
    if coordinates.unit_um:
        return scale._replace(stated_um=coordinates.unit_um, stated_by=coordinates.place, by_custom=True)
    for platform, own in _MICRON_PLATFORMS.items():
        # Centroids in obs that differ from the positions show that these were converted.
        if own <= columns.keys() and not {"x_centroid", "center_x"} & columns.keys():
            return scale._replace(
                stated_um=1.0, stated_by=f"{platform}'s columns", by_custom=True, cells=True
            )
    return scale._replace(pixels=coordinates.place.endswith(("_px']", "spatial_fov']")))


def cell_areas(obs: pd.DataFrame, unit_um: float | None) -> np.ndarray | None:
    """In square microns. `cell_area` is taken to be in the unit of the positions."""
    columns = {column_key(str(name)): name for name in obs.columns}
    for key, unit in (("cell_area_um2", 1.0), ("area_um2", 1.0), ("cell_area", unit_um)):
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
