"""Where an AnnData keeps its positions."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.contents import Contents
from svgmrf.inputs.core.elements import element_column, element_positions
from svgmrf.inputs.core.groups import as_groups, field_cover, numbered, refines
from svgmrf.inputs.core.headings import AND, field_column
from svgmrf.inputs.files import ChoiceError
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing

_STATED = ("spatial", "X_spatial")
# Beside positions within a field of view, spatialdata-io and squidpy keep those on the slide under these.
_SLIDE_KEYS = ("global", "spatial_fov")
# Columns of obs for x and y, with the microns in a unit where the name fixes them.
_PAIRS = {
    **dict.fromkeys(["pxl_col_in_fullres+pxl_row_in_fullres", "pxl_col+pxl_row", "imagecol+imagerow"]),
    **dict.fromkeys(
        ["x_centroid+y_centroid", "center_x+center_y", "x_um+y_um", "x_global_um+y_global_um"], 1.0
    ),
    **dict.fromkeys(["x_slide_mm+y_slide_mm", "x_global_mm+y_global_mm"], 1000.0),
    "centerx_global_mm+centery_global_mm": 1000.0,
    **dict.fromkeys(["centerx_global_px+centery_global_px", "x_global_px+y_global_px", "global_x+global_y"]),
    **dict.fromkeys(["x_global+y_global", "x_slide+y_slide", "spatial_x+spatial_y", "xcoord+ycoord", "x+y"]),
}
_SAYS_SLIDE = re.compile("global|slide")
# Columns that only these instruments write. Both give positions in microns.
_MICRON_PLATFORMS = {
    "Xenium": {"transcript_counts", "control_probe_counts"},
    "MERSCOPE": {"volume", "min_x", "max_x"},
}
# Two sets of positions are one if a turn, a shift and a factor leave this share of their spread, or less.
_LARGEST_MISFIT = 0.01
# Fields of view that lie side by side cover the tissue once, and two that lie over each other twice.
_DOUBTFUL_COVER, _MOST_COVER = 1.1, 1.5
# A section's depth is a small share of its width. A thicker stack is not a plane.
_THIN = 0.1
_SAVE_POSITIONS = "Save each spot's or cell's position (x, y) in obsm['spatial']."


class Coordinates(NamedTuple):
    xy: np.ndarray
    # Where they were found, as the setting `positions` names it, and the microns in a unit if that says.
    place: str
    unit_um: float | None = None
    z: np.ndarray | None = None
    warnings: tuple[str, ...] = ()

    def rows(self, rows: np.ndarray) -> "Coordinates":
        return self._replace(xy=self.xy[rows], z=None if self.z is None else self.z[rows])


def find_positions(contents: Contents, wanted: str | None, within: np.ndarray) -> Coordinates:
    """The user's `wanted`; else obsm["spatial"]; else the known places, which must agree.

    `within` numbers the groups of rows that may be sections. Any copy of the positions may give their unit.
    """
    obs, obsm = contents.obs, contents.obsm
    keys = [key for key in (*_STATED, *_SLIDE_KEYS) if key in obsm]
    known = [own for place in [*keys, *_PAIRS] if (own := _at(contents, place))]
    name = field_column(obs)
    fields = None if name is None else numbered(within, as_groups(obs[name]).codes)
    elements = element_column(contents)
    on_slide = [own for own in known if _SAYS_SLIDE.search(own.place.lower())]
    # A table's own positions are those within an element, which will not do if a section has several.
    spans_elements = elements and not refines(within, as_groups(obs[elements]).codes)
    is_placed = known and (on_slide or micron_platform(obs) or not spans_elements)
    if wanted is not None:
        if (chosen := _at(contents, wanted)) is None:
            cause = f"it has no positions under {wanted!r}."
            raise ChoiceError(contents.path, cause, "positions", [own.place for own in known] or list(obsm))
    elif keys[:1] and keys[0] in _STATED and not _at(contents, keys[0]):
        cause = (
            f"its obsm[{keys[0]!r}] is not two columns of numbers: its shape is {np.shape(obsm[keys[0]])}."
        )
        raise InputError(contents.path, cause, _SAVE_POSITIONS)
    elif elements and contents.spatial_data and not is_placed:
        xy, note = element_positions(contents, micron_platform(obs))
        chosen = Coordinates(xy, "the elements", warnings=(note,))
    elif not known:
        chosen = _at(contents, "microns") or _from_lattice(contents)
    elif fields is not None and field_cover(known[0].xy, fields, within) > _DOUBTFUL_COVER:
        chosen = _on_slide(contents, known[0], fields, within)
    elif known[0].place in _STATED:
        chosen = _agreed(contents, known[:1] + on_slide * (fields is None), within)
    else:
        local = [fields is not None and field_cover(own.xy, fields, within) > _MOST_COVER for own in known]
        chosen = _agreed(contents, [own for own, out in zip(known, local, strict=True) if not out], within)
    if fields is not None and not wanted and field_cover(chosen.xy, fields, within) > _MOST_COVER:
        cause = (
            f"the fields of view in obs[{name!r}] lie over each other, so its positions are those within a "
            "field, and it has none on the slide. Each field could be a section."
        )
        raise ChoiceError(
            contents.path, cause, "section_key", [name], "Or save the slide's in obsm['spatial']."
        )
    for other in known:
        if not chosen.unit_um and other.place != chosen.place and (factor := _factor(chosen.xy, other.xy)):
            factor = 1.0 if np.isclose(factor, 1, rtol=1e-4) else factor
            if other.unit_um or (factor == 1 and other.place.lower().endswith("_px")):
                chosen = chosen._replace(place=other.place, unit_um=other.unit_um and other.unit_um * factor)
    return chosen


def micron_platform(obs: pd.DataFrame) -> str | None:
    keys = set(map(column_key, obs.columns))
    return next((name for name, columns in _MICRON_PLATFORMS.items() if columns <= keys), None)


def summed_bins(obs: pd.DataFrame) -> bool:
    """Whether the rows are cells that bin2cell has summed: their array_row is the mean of their bins'."""
    if "array_row" not in obs or "array_col" not in obs:
        return False
    return "bin_count" in obs or (
        obs["array_row"].dtype.kind == "f" and (obs["array_row"] % 1 > 0).mean() > 0.2
    )


def check_flat(contents: Contents, found: Coordinates) -> list[str]:
    """One section's third coordinate is dropped if it is the depth within a cut, and refused otherwise."""
    if found.z is None or (found.z == found.z[0]).all():
        return []
    planes = len(np.unique(found.z))
    if 20 * planes < len(found.z) or not np.ptp(found.z) <= _THIN * np.ptp(found.xy, axis=0).max():
        cause = (
            f"its positions have a third coordinate with {planes:,} values, so it may hold several sections."
        )
        alike = [name for name, own in contents.obs.items() if own.nunique() == planes]
        raise ChoiceError(contents.path, cause, "section_key", alike, "Or keep only x and y.")
    return ["The positions have a third coordinate, which was taken as depth within the cut and not used."]


def _at(contents: Contents, place: str) -> Coordinates | None:
    """Under a key of obsm, or in two columns of obs. None unless they are numbers for a plane."""
    columns = {column_key(name): name for name in contents.obs.columns}
    keys = [column_key(part) for part in place.split(AND)]
    values: Any
    if place in contents.obsm:
        values, unit = contents.obsm[place], None
        if isinstance(values, pd.DataFrame) and sorted(map(str, values)) in (["x", "y"], ["X", "Y"]):
            values = values[sorted(values)]
    elif len(keys) == 2 and set(keys) <= set(columns):
        values, unit = contents.obs[[columns[key] for key in keys]], _PAIRS.get(AND.join(keys))
        place = AND.join(values.columns)
    else:
        return None
    try:
        values = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        return None
    if values.shape not in ((len(contents.obs), 2), (len(contents.obs), 3)):
        return None
    return Coordinates(values[:, :2], place, unit, values[:, 2] if values.shape[1] == 3 else None)


def _from_lattice(contents: Contents) -> Coordinates:
    if (found := _at(contents, "array_col+array_row")) is not None:
        hexagonal = not summed_bins(contents.obs) and len(np.unique(found.xy.sum(axis=1) % 2)) == 1
        return found._replace(xy=found.xy * [1, np.sqrt(3) if hexagonal else 1])
    cause = "it has no obsm['spatial'], so its spots have no positions."
    planes = [key for key in contents.obsm if _at(contents, key)]
    raise ChoiceError(
        contents.path,
        cause,
        "positions",
        planes,
        f"That takes a key of obsm, or two columns as x{AND}y. Or: {_SAVE_POSITIONS}",
    )


def _agreed(contents: Contents, found: list[Coordinates], within: np.ndarray) -> Coordinates:
    """Joining leaves the columns of one platform empty in another's rows."""
    first, *others = [own for own in found if np.isfinite(own.xy).all()] or found[:1]
    if found[0].place in _STATED and first is not found[0]:
        return found[0]
    if not all(_factor(first.xy, other.xy, within) for other in others):
        places = [own.place for own in (first, *others)]
        raise ChoiceError(
            contents.path, f"it has different positions in {listing(places)}.", "positions", places
        )
    return first


def _on_slide(contents: Contents, local: Coordinates, fields: np.ndarray, within: np.ndarray) -> Coordinates:
    """The positions on the slide are those that lay the same fields side by side."""
    cover, found = field_cover(local.xy, fields, within), []
    for place in [*contents.obsm, *_PAIRS]:
        if (own := _at(contents, place)) is None or not np.isfinite(own.xy).all():
            continue
        factor = _factor(local.xy, own.xy, fields)
        # Some exports give each cell the corner of its field under such a name.
        is_named = (place in _SLIDE_KEYS or place in _PAIRS) and 2 * numbered(*own.xy.T).max() > len(own.xy)
        own_cover = field_cover(own.xy, fields, within)
        if (factor or (is_named and cover > _MOST_COVER)) and own_cover < min(0.99 * cover, _MOST_COVER):
            # `unit_um` is about the unit of obsm["spatial"], so that is kept.
            found.append(
                own._replace(xy=own.xy / factor, unit_um=own.unit_um * factor)
                if factor and own.unit_um
                else own
            )
    if not found:
        return local
    chosen = _agreed(contents, found, within)
    note = f"The positions on the slide, in {chosen.place!r}, were used in place of those in {local.place!r}."
    return chosen._replace(warnings=(note,))


def _factor(xy: np.ndarray, other: np.ndarray, groups: np.ndarray | None = None) -> float | None:
    """How much larger `other` is, if it is a turned, mirrored or shifted copy. Each group may be shifted."""
    groups = np.zeros(len(xy), dtype=np.int64) if groups is None else groups
    both = np.column_stack([xy, other])
    if not np.isfinite(both).all():
        return None
    both -= np.column_stack([np.bincount(groups, own) / np.bincount(groups) for own in both.T])[groups]
    own, theirs = (both[:, :2] ** 2).sum(), (both[:, 2:] ** 2).sum()
    shared = np.linalg.svd(both[:, :2].T @ both[:, 2:], compute_uv=False).sum()
    return float(shared / own) if own and shared**2 > (1 - _LARGEST_MISFIT**2) * own * theirs else None
