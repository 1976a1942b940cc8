"""An AnnData's positions, wherever its exporter put them, and its sections. It needs no pandas."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svgmrf.errors import InputError
from svgmrf.inputs.core.elements import ATTRIBUTES, Annotation, Element, element_positions, stored_element
from svgmrf.inputs.core.headings import FIELD
from svgmrf.inputs.core.merged import (
    Split,
    as_groups,
    choose_split,
    field_column,
    summed_bins,
)
from svgmrf.inputs.core.overlap import field_cover
from svgmrf.inputs.core.stores import (
    Columns,
    Node,
    check_stored,
    child,
    children,
    is_group,
    plain,
    read_columns,
    read_frame_group,
    read_scalars,
)
from svgmrf.inputs.files import ChoiceError
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.support.limits import check_shape

OBSM_KEYS = ("spatial", "X_spatial", "spatial_fov", "microns")
# The key of obsm for positions that a SpatialData table takes from its elements.
FROM_ELEMENTS = "spatialdata_elements"
_ON_SLIDE = re.compile(r"(^|_)(global|slide|stitched|mosaic|absolute|world)($|_)")
# CosMx's commercial instruments. Its prototypes had pixels of 0.18 and 0.168 µm.
COSMX_PIXEL_UM = 0.12028
# Two sets of positions are one if a turn, a shift and a factor leave this share of their spread, or less.
_LARGEST_MISFIT = 0.01
# Columns that only these instruments write. Both give positions in microns.
MICRON_PLATFORMS = {
    "Xenium": {"transcript_counts", "control_probe_counts"},
    "MERSCOPE": {"volume", "min_x", "max_x"},
}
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
    ("x_global_mm", "y_global_mm"): 1000.0,
    ("centerx_global_mm", "centery_global_mm"): 1000.0,
    ("x_global_um", "y_global_um"): 1.0,
    ("centerx_global_px", "centery_global_px"): None,
    ("global_x", "global_y"): None,
    ("x_global", "y_global"): None,
    ("x_slide", "y_slide"): None,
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
    # Whether they are known not to be those within a field of view.
    on_slide: bool = False
    warnings: tuple[str, ...] = ()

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
    wanted = {"array_row", "array_col", "bin_count", *(name for pair in _PAIRS for name in pair)}
    return [name for name in names if (key := column_key(str(name))) in wanted or FIELD.fullmatch(key)]


def find_coordinates(
    source: str | Path, n_spots: int, obs: Mapping[Any, Any], obsm: Mapping[str, Any]
) -> Coordinates:
    """Positions on the slide go before those within a field of view. Any copy of them may give the unit."""
    found = _candidates(source, n_spots, obs, obsm)
    if not found:
        raise InputError(
            source, "it has no obsm['spatial'], so its spots have no positions.", _SAVE_POSITIONS
        )
    chosen, *others = found
    name = field_column(obs)
    fields = None if name is None else as_groups(obs[name]).codes
    if FROM_ELEMENTS not in obsm:
        chosen = _on_slide(chosen, others, fields)
    for other in others:
        if (
            not chosen.unit_um
            and (other.unit_um or other.on_slide)
            and (factor := _factor(chosen.xy, other.xy))
        ):
            is_same = bool(np.isclose(factor, 1, rtol=1e-4))
            unit = other.unit_um and other.unit_um * (1 if is_same else factor)
            place = other.place if unit or is_same else chosen.place
            chosen = chosen._replace(place=place, unit_um=unit, on_slide=True)
    return chosen


def _candidates(
    source: str | Path, n_spots: int, obs: Mapping[Any, Any], obsm: Mapping[str, Any]
) -> list[Coordinates]:
    """Everything that may be the positions, with the likeliest first."""
    columns = {column_key(str(name)): name for name in obs}
    pairs = [
        Coordinates(
            np.column_stack([_numbers(source, obs[columns[x]]), _numbers(source, obs[columns[y]])]),
            f"obs[{columns[x]!r}] and obs[{columns[y]!r}]",
            unit,
            on_slide=bool(unit or _ON_SLIDE.search(x)),
        )
        for (x, y), unit in _PAIRS.items()
        if x in columns and y in columns and _is_numeric(obs[columns[x]]) and _is_numeric(obs[columns[y]])
    ]
    # squidpy's CosMx reader puts positions within a field of view in `spatial`, and the slide's in this.
    usual = [FROM_ELEMENTS, *["spatial_fov"] * (field_column(obs) is not None), *OBSM_KEYS]
    keys = [key for key in usual if key in obsm] + [key for key in obsm if _ON_SLIDE.search(column_key(key))]
    stored = []
    for key in dict.fromkeys([*keys, *(obsm if keys or pairs else ())]):
        is_plane = np.shape(obsm[key]) in ((n_spots, 2), (n_spots, 3))
        if key in keys[:1] and not is_plane:
            raise InputError(
                source, f"its obsm[{key!r}] has the shape {np.shape(obsm[key])}.", _SAVE_POSITIONS
            )
        if key in keys[:1] or (is_plane and _is_numeric(obsm[key])):
            values = _numbers(source, obsm[key])
            z = values[:, 2] if values.shape[1] == 3 else None
            on_slide = bool(_ON_SLIDE.search(column_key(key)))
            stored.append(Coordinates(values[:, :2], f"obsm[{key!r}]", z=z, on_slide=on_slide))
    if keys or pairs:
        return stored + pairs if keys else pairs + stored
    if "array_row" not in columns or "array_col" not in columns:
        return []
    grid = _numbers(source, np.column_stack([obs[columns["array_col"]], obs[columns["array_row"]]]))
    hexagonal = not summed_bins(obs) and len(np.unique(grid.sum(axis=1) % 2)) == 1
    return [Coordinates(grid * [1, np.sqrt(3) if hexagonal else 1], "obs['array_col'] and obs['array_row']")]


def _on_slide(first: Coordinates, others: list[Coordinates], fields: np.ndarray | None) -> Coordinates:
    whole = np.zeros(len(first.xy), dtype=np.int64)
    # One that keeps the first's unit is best, since that is the unit that `unit_um` is about.
    for other in sorted(others, key=lambda other: (not other.on_slide, bool(other.unit_um))):
        is_named = bool(_ON_SLIDE.search(column_key(other.place))) and not first.on_slide
        if not (is_named or fields is not None) or not np.isfinite(other.xy).all():
            continue
        # Some exports give each cell the corner of its field under such a name.
        if len(np.unique(other.xy[:, 0] + 1j * other.xy[:, 1])) < len(whole) / 2 or _factor(
            first.xy, other.xy
        ):
            continue
        factor = None if fields is None else _factor(first.xy, other.xy, fields)
        if fields is not None and factor:
            is_named = field_cover(other.xy, fields, whole) < field_cover(first.xy, fields, whole)
        if is_named:
            warning = f"The positions on the slide, in {other.place}, were used in place of {first.place}."
            if factor and other.unit_um:
                other = other._replace(xy=other.xy / factor, unit_um=other.unit_um * factor)
            return other._replace(on_slide=True, warnings=(warning,))
    return first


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


def with_elements(
    source: str | Path,
    n_spots: int,
    obs: Mapping[str, Any],
    obsm: Mapping[str, Any],
    annotation: Annotation,
    element: Callable[[str], Element | None],
) -> tuple[dict[str, Any], list[str]]:
    """`obsm`, with the positions of a SpatialData table's elements where its own do not serve."""
    positions = {name: plain(obs[name]) for name in position_columns(obs)}
    own = _candidates(source, n_spots, positions, obsm)
    keys = {column_key(name) for name in obs}
    in_microns = any(columns <= keys for columns in MICRON_PLATFORMS.values())
    if own and (in_microns or any(found.on_slide for found in own)):
        return dict(obsm), []
    placed = element_positions(source, obs, annotation, element, needed=not own, as_stored=in_microns)
    return (dict(obsm), []) if placed is None else ({**obsm, FROM_ELEMENTS: placed[0]}, [placed[1]])


def check_flat(source: str | Path, found: Coordinates) -> list[str]:
    """One section's third coordinate is dropped if it is the depth within a cut, and refused otherwise."""
    if found.z is None or (found.z == found.z[0]).all():
        return []
    planes = len(np.unique(found.z))
    if 20 * planes < len(found.z) or not np.ptp(found.z) <= _THIN * np.ptp(found.xy, axis=0).max():
        raise ChoiceError(
            source,
            f"its positions have a third coordinate with {planes:,} values, so it may hold several sections.",
            "Name the column of obs that tells them apart in `section_key`, or keep only x and y.",
            "Name the column of obs that tells them apart with `library_key=`, or keep only x and y.",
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


def read_layout(path: Path, file: Node, section_key: str | None) -> Layout:
    obs = read_columns(path, file, "obs")
    n_spots = len(obs.names)
    check_shape(path, n_spots, 1)
    obsm = {
        key: _read_array(path, node)
        for key, node in children(child(file, "obsm")).items()
        if is_position_key(key, getattr(node, "shape", ()))
    }
    annotation = Annotation.of(read_scalars(path, child(file, "uns", ATTRIBUTES)))
    warnings: list[str] = []
    if annotation and path.is_dir():
        obsm, warnings = with_elements(
            path, n_spots, obs.columns, obsm, annotation, lambda name: stored_element(path, name)
        )
    positions = {name: plain(obs.columns[name]) for name in position_columns(obs.columns)}
    coordinates = find_coordinates(path, n_spots, positions, obsm)
    split = choose_split(
        path,
        [str(name) for name in obs.names.tolist()],
        obs.columns,
        coordinates.xy,
        section_key,
        libraries=list(libraries(file)),
        elements=annotation and annotation.region_key,
        on_slide=coordinates.on_slide,
    )
    coordinates = coordinates._replace(warnings=(*warnings, *coordinates.warnings))
    return Layout(obs, coordinates, obsm.get("microns"), split)


def is_position_key(key: str, shape: tuple[int, ...]) -> bool:
    """Whether this entry of obsm may hold positions."""
    return key in OBSM_KEYS or bool(_ON_SLIDE.search(column_key(key))) or shape[1:] in ((2,), (3,))


def libraries(file: Node) -> dict[str, Node]:
    """The entries of uns["spatial"]."""
    return {name: node for name, node in children(child(file, "uns", "spatial")).items() if is_group(node)}


def _read_array(path: Path, node: Node) -> np.ndarray:
    if is_group(node):
        columns = read_frame_group(path, node).columns
        order = sorted(columns) if sorted(map(str.lower, columns)) == ["x", "y"] else list(columns)
        return np.column_stack([plain(columns[name]) for name in order])
    check_stored(path, node)
    return node[()]
