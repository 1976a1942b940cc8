"""Where a structure lies: each spot's distance to its border, and its pieces."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from anndata import AnnData
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree, QhullError

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.labels import read_labels
from svgmrf.inputs.user_files.outlines import Placed, is_inside, place_outlines
from svgmrf.inputs.user_files.text import listing
from svgmrf.tissue.counts import section_rows
from svgmrf.tissue.neighbours import spot_pitch, tissue_graph
from svgmrf.tissue.spots import display_order

_PIECE = ["section", "spots", "area_um2"]
# A border is traced by points this many microns apart, or further if that would take more than so many.
_TRACE_UM, _MOST_TRACED = 1.0, 500_000
_SPOTS_FOR_AREA = 5000


class Structure(NamedTuple):
    distances: np.ndarray
    """For each spot, in microns and negative inside. NaN in a section that has no border of it."""
    pieces: pd.DataFrame


def find_structures(
    cohort: AnnData,
    names: Sequence[str],
    *,
    column: str,
    labels: str | Path | None,
    outlines: str | Path | None,
    outline_unit: str,
) -> tuple[dict[str, Structure], list[str]]:
    """By name, and warnings. They are in the `outlines`, the file `labels`, or else the `column` of `obs`."""
    if outlines:
        placed, warnings = place_outlines(outlines, cohort, outline_unit)
        drawn = [name for own in placed.values() for outline in own.outlines for name in outline.names]
        _check_names(names, drawn, outlines)
        found = {name: _outlined(name, placed, cohort.n_obs) for name in names}
    else:
        given, warnings = read_labels(labels, cohort.obs) if labels else (_column(cohort.obs, column), [])
        _check_names(names, given.dropna().unique(), labels or f"the column {column!r}")
        found = {name: _labelled((given == name).to_numpy(bool), cohort) for name in names}
    for name, structure in found.items():
        sections = cohort.obs["section"].astype(str)
        if not (structure.distances > 0).any():
            cause = f"{name!r} fills every section that has it, so no spot lies at a distance from it."
            raise InputError("`distance.structure`", cause, "Name a structure within the sections.")
        if lacking := display_order(sections[np.isnan(structure.distances)].unique()):
            warnings.append(f"Section {listing(lacking)} has no border of {name!r}, and is left out for it.")
    return found, warnings


def column_in(obs: pd.DataFrame, column: str) -> str:
    """A file's column of a name that we use too was renamed as it was read."""
    return f"own_{column}" if f"own_{column}" in obs else column


def _column(obs: pd.DataFrame, column: str) -> pd.Series:
    if column not in obs:
        cause = f"the spots have no column {column!r}."
        raise InputError("`distance.column`", cause, f"Choose from {listing(list(obs), 20)}.")
    codes, values = pd.factorize(obs[column])
    # A column of whole numbers with blanks is stored as 1.0, 2.0 and so on.
    texts = [f"{own:g}" if isinstance(own, float) else str(own).strip() for own in values]
    return pd.Series(np.array([*texts, None], object)[codes], dtype=object)


def _check_names(names: Sequence[str], known: Iterable[str], source: str | Path) -> None:
    known = display_order(known)
    if unknown := [name for name in names if name not in known]:
        remedy = f"Set `distance.structure` to one of {listing(known, 20)}." if known else "Label some spots."
        raise InputError(source, f"nothing in it is called {listing(unknown)}.", remedy)


def _labelled(inside: np.ndarray, cohort: AnnData) -> Structure:
    distances, pieces = np.full(cohort.n_obs, np.nan), []
    for section, rows in section_rows(cohort).items():
        points, own = np.asarray(cohort.obsm["microns"], float)[rows], inside[rows]
        if not own.any():
            continue
        graph = tissue_graph(points, np.zeros(len(rows)))[own][:, own]
        sizes, area = np.bincount(connected_components(graph, directed=False)[1]), _spot_area(points)
        pieces += [(section, size, size * area) for size in sizes]
        for side, sign in () if own.all() else ((own, -1), (~own, 1)):
            across = KDTree(points[~side]).query(points[side])[0]
            # The border runs halfway between a spot inside and its neighbour outside.
            gap = np.maximum(across - spot_pitch(points) / 2, across / 2)
            distances[rows[side]] = sign * np.maximum(gap, _TRACE_UM / 100)
    return Structure(distances, pd.DataFrame(pieces, columns=_PIECE))


def _spot_area(points: np.ndarray) -> float:
    """The tissue that a spot or a cell stands for: two triangles between neighbours, gaps apart."""
    middle = np.linalg.norm(points - np.median(points, axis=0), axis=1).argsort()[:_SPOTS_FOR_AREA]
    try:
        areas = shapely.area(shapely.polygons(points[middle][Delaunay(points[middle]).simplices]))
    except QhullError:
        return spot_pitch(points) ** 2
    usual = float(np.median(areas))
    is_lattice = np.isclose(areas, usual, rtol=0.1).mean() > 0.5
    return 2 * (usual if is_lattice else float(areas[areas < 4 * usual].mean()))


def _outlined(name: str, placed: dict[str, Placed], n_spots: int) -> Structure:
    distances, pieces = np.full(n_spots, np.nan), []
    for section, (outlines, rows, points) in placed.items():
        whole = shapely.union_all([own.shape for own in outlines if name in own.names])
        parts, inside = shapely.get_parts(whole), np.zeros(len(rows), bool)
        for part in parts:
            own = is_inside(part, points)
            pieces.append((section, own.sum(), part.area))
            inside |= own
        if len(parts) and not inside.all():
            # A line or a point is its own border.
            borders = np.where(shapely.area(parts) > 0, shapely.boundary(parts), parts)
            step = max(_TRACE_UM, shapely.length(borders).sum() / _MOST_TRACED)
            traced = shapely.get_coordinates(shapely.segmentize(borders, step))
            # Along a curve, the plain tree answers for far points several times faster.
            tree = KDTree(traced, leafsize=64, compact_nodes=False, balanced_tree=False)
            distances[rows] = np.where(inside, -1, 1) * np.maximum(tree.query(points)[0], _TRACE_UM / 100)
    return Structure(distances, pd.DataFrame(pieces, columns=_PIECE))


def piece_summary(pieces: pd.DataFrame, patient_of: pd.Series) -> pd.DataFrame:
    """Of one structure. `patient_of` has every section, so that one without a piece gets its row too."""
    tables = []
    for unit, names in (("section", patient_of.index), ("patient", patient_of[patient_of != ""])):
        table = pieces.groupby(unit).agg(
            pieces=("spots", "size"),
            spots=("spots", "sum"),
            area_um2=("area_um2", "sum"),
            median_um2=("area_um2", "median"),
            largest_um2=("area_um2", "max"),
        )
        table = table.reindex(pd.Index(display_order(names), name="name", dtype=object))
        tables.append(table.fillna(dict.fromkeys(["pieces", "spots", "area_um2"], 0)).assign(unit=unit))
    return pd.concat([table for table in tables if len(table)]).reset_index()
