"""Outlines that a user drew on the tissue, as QuPath and Xenium Explorer save them: GeoJSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely.geometry import shape

from svgmrf.errors import InputError
from svgmrf.inputs.files import reading
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing, read_text
from svgmrf.tissue.counts import section_rows

if TYPE_CHECKING:
    from anndata import AnnData

_SUFFIXES = (".geojson", ".json", ".geojson.gz", ".json.gz")
_SECTION_KEYS = ("section", "sample", "sample_id", "library_id")
_XENIUM_PIXEL_UM = 0.2125
_XENIUM_CELL = r"[a-p]{8}-\d+"
# Of the outlined area. People draw generously around the tissue's edge.
_ON_TISSUE = 0.5
_SET_UNIT = "`distance.outline_unit` (`outline_unit=` in a notebook)"


class Outline(NamedTuple):
    names: tuple[str, ...]
    """Its class, and then its own name."""
    section: str
    shape: shapely.Geometry
    in_pixels: bool
    """QuPath writes no other unit."""


class Placed(NamedTuple):
    """A section's outlines and spots in one frame, in microns."""

    outlines: list[Outline]
    rows: np.ndarray
    points: np.ndarray


def is_outlines(path: str | Path) -> bool:
    return Path(path).is_dir() or str(path).casefold().endswith(_SUFFIXES)


def outline_files(path: Path) -> list[Path]:
    """A folder holds a file for each section, under its name."""
    if not path.is_dir():
        return [path]
    return [file for file in sorted(path.glob("*.geojson*")) if is_outlines(file) and file.name[0] != "."]


def read_outlines(path: str | Path, sections: list[str]) -> list[Outline]:
    """Each with its section, and in the file's own unit."""
    outlines = [own for file in outline_files(Path(path)) for own in _of_file(file, sections)]
    if not outlines:
        raise InputError(path, "it holds no outline.", "Export the annotations as GeoJSON.")
    return outlines


def _of_file(path: Path, sections: list[str]) -> Iterator[Outline]:
    stem = path.name[: path.name.casefold().rfind("json")].removesuffix("geo").rstrip(".")
    with reading(path, "GeoJSON"):
        content = json.loads(read_text(path))
        features = content if isinstance(content, list) else content.get("features", [content])
        drawn = [(_properties(own), own.get("geometry", own)) for own in features]
        # QuPath can export the cells that it detected beside what was drawn.
        drawn = [own for own in drawn if own[0].get("objecttype") in (None, "annotation")] or drawn
        shapes = [shapely.make_valid(shapely.force_2d(shape(own))) if own else None for _, own in drawn]
    for (properties, _), geometry in zip(drawn, shapes, strict=True):
        if geometry is not None and not geometry.is_empty:
            names = _names(properties) or (stem,)
            section = _section(path, properties, [*names, stem], sections)
            yield Outline(names, section, geometry, "objecttype" in properties)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    own = feature.get("properties") or {}
    given = {column_key(name): value for name, value in {**(own.get("metadata") or {}), **own}.items()}
    kind = own.get("objectType") or own.get("object_type")
    return given | ({"objecttype": kind} if kind else {})


def _names(properties: dict[str, Any]) -> tuple[str, ...]:
    kind = properties.get("classification")
    if isinstance(kind, dict):
        kind = kind.get("name") or ": ".join(map(str, kind.get("names", [])))
    given = [kind, *(properties.get(key) for key in ("class", "label", "region", "name"))]
    names = ("".join(filter(str.isprintable, str(name))).strip() for name in given if name is not None)
    return tuple(dict.fromkeys(filter(None, names)))


def _section(path: Path, properties: dict[str, Any], names: list[str], sections: list[str]) -> str:
    stated = [str(properties[key]) for key in _SECTION_KEYS if properties.get(key) not in (None, "")]
    known = [name for name in stated or names if name in sections]
    if known:
        return known[0]
    if stated:
        cause = f"an outline is of section {stated[0]!r}, but the sections are {listing(sections)}."
        raise InputError(path, cause, "Correct its name, or take out the outlines of other sections.")
    if len(sections) > 1:
        raise InputError(
            path,
            f"it does not say which of the {len(sections)} sections the outline {names[0]!r} was drawn on.",
            "Give each outline the property `section`, or name a folder with a file for each section, such "
            f"as `{sections[0]}.geojson`.",
        )
    return sections[0]


def place_outlines(path: str | Path, cohort: "AnnData", unit: str) -> tuple[dict[str, Placed], list[str]]:
    """By section, and warnings. `unit` is auto, pixels, microns, or the microns in one unit."""
    rows_of, placed, read_as = section_rows(cohort), {}, {}
    outlines = read_outlines(path, list(rows_of))
    for section in dict.fromkeys(own.section for own in outlines):
        rows, own = rows_of[section], [own for own in outlines if own.section == section]
        # The file's own positions share their origin with its image; ours in microns do not.
        spatial, microns = (np.asarray(cohort.obsm[key], float)[rows, :2] for key in ("spatial", "microns"))
        step = float(np.sqrt(microns.var(axis=0).sum() / (spatial.var(axis=0).sum() or 1))) or 1.0
        units = _units(step, cohort.obs.iloc[rows])
        read_as[section], factor = _fitting_unit(path, section, own, spatial * step, units, unit)
        scaled = shapely.transform([one.shape for one in own], lambda xy, factor=factor: xy * factor)
        moved = [one._replace(shape=geometry) for one, geometry in zip(own, scaled, strict=True)]
        placed[section] = Placed(moved, rows, spatial * step)
    warnings = [
        f"The outlines were read as {name}, since only then do they lie on the tissue. Check their map."
        for name in set(read_as.values()) - {""}
    ]
    return placed, warnings


def _units(step: float, obs: pd.DataFrame) -> dict[str, float]:
    """The microns in each unit that outlines may have. That of the positions is first."""
    if not np.isclose(step, 1, rtol=0.01):
        return {"pixels": step, "microns": 1.0}
    is_xenium = "cell_area_um2" in obs or obs["barcode"].head().astype(str).str.fullmatch(_XENIUM_CELL).all()
    return {"microns": step} | ({"pixels": _XENIUM_PIXEL_UM} if is_xenium else {})


def _fitting_unit(
    path: str | Path,
    section: str,
    outlines: list[Outline],
    points: np.ndarray,
    units: dict[str, float],
    given: str,
) -> tuple[str, float]:
    """The unit's name, if it was inferred and is not that of the positions; and the microns in it."""
    tissue = shapely.convex_hull(shapely.multipoints(points)).buffer(np.ptp(points, axis=0).max() / 50 + 1)
    whole = shapely.union_all([own.shape for own in outlines])
    if given != "auto":
        units = {given: _stated_unit(given, units)}
    elif next(iter(units)) == "pixels" and all(own.in_pixels for own in outlines):
        units = {"pixels": units["pixels"]}
    shares = {name: _share_on(tissue, whole, factor) for name, factor in units.items()}
    fitting = [name for name, share in shares.items() if share > (_ON_TISSUE if given == "auto" else 0)]
    if len(fitting) > 1:
        cause = f"its outlines lie on section {section!r} both if they are in pixels and if in microns."
        raise InputError(path, cause, f"Set {_SET_UNIT} to `pixels` or `microns`.")
    if not fitting:
        name, factor = next(iter(units.items()))
        drawn, there = (
            "x {:,.0f} to {:,.0f} and y {:,.0f} to {:,.0f}".format(*np.array(bounds)[[0, 2, 1, 3]])
            for bounds in (whole.bounds, np.r_[points.min(axis=0), points.max(axis=0)] / factor)
        )
        raise InputError(
            path,
            f"its outlines miss the tissue of section {section!r}: only {shares[name]:.0%} of them lies on "
            f"it. They span {drawn}, and the tissue spans {there}.",
            f"Draw them on this section's full-size image, or set {_SET_UNIT} to `pixels`, `microns`, or "
            "the microns in one of their units.",
        )
    return "" if fitting[0] == next(iter(units)) else fitting[0], units[fitting[0]]


def _stated_unit(given: str, units: dict[str, float]) -> float:
    factor = units.get(given) or pd.to_numeric(given, errors="coerce")
    if not 0 < factor < np.inf:
        cause = (
            "the positions are in microns, so the size of a pixel is not known."
            if given == "pixels"
            else f"{given!r} is not a unit."
        )
        raise InputError(_SET_UNIT, cause, "Give `microns`, or the microns in one pixel, such as 0.25.")
    return float(factor)


def _share_on(tissue: shapely.Geometry, drawn: shapely.Geometry, factor: float) -> float:
    drawn = shapely.transform(drawn, lambda xy: xy * factor)
    # Lines and points have no area of their own.
    drawn = drawn if drawn.area else drawn.buffer(1)
    return float(drawn.intersection(tissue).area / drawn.area)


def outline_labels(path: str | Path, cohort: "AnnData", unit: str) -> tuple[pd.Series, list[str]]:
    """The class of the smallest outline around each spot, missing where there is none; and warnings."""
    placed, warnings = place_outlines(path, cohort, unit)
    labels = np.full(cohort.n_obs, None, object)
    for outlines, rows, points in placed.values():
        for outline in sorted(outlines, key=lambda own: -own.shape.area):
            labels[rows[is_inside(outline.shape, points)]] = outline.names[0]
    if missing := int(pd.isna(labels).sum()):
        warnings.append(f"{missing:,} spots lie in no outline, and have no region.")
    return pd.Series(labels, cohort.obs.index, dtype=object), warnings


def is_inside(geometry: shapely.Geometry, points: np.ndarray) -> np.ndarray:
    """A spot on the edge is inside."""
    inside = ((points >= geometry.bounds[:2]) & (points <= geometry.bounds[2:])).all(axis=1)
    inside &= geometry.area > 0
    shapely.prepare(geometry)
    inside[inside] = shapely.intersects_xy(geometry, points[inside])
    return inside
