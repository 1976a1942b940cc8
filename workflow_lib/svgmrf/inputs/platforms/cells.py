"""The folders of single cells: Xenium, MERSCOPE, CosMx, and Space Ranger's segmented Visium HD."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.cell_tables import numbers, positioned, read_cell_table, read_dense
from svgmrf.inputs.core.counts import Counts
from svgmrf.inputs.core.genes import expression_genes, texts
from svgmrf.inputs.core.headings import NONE, may_divide, names_columns
from svgmrf.inputs.core.image import read_image, read_scale_factors
from svgmrf.inputs.core.locate import SectionFiles, SectionSource
from svgmrf.inputs.core.merged import Split, Splitter, one_section
from svgmrf.inputs.core.microns import Scale, cosmx_scale, measure
from svgmrf.inputs.core.spots import Pieces, find_barcodes, own_labels, read_10x_counts
from svgmrf.inputs.files import open_bytes, reading
from svgmrf.inputs.user_files.tables import ROW_HEADINGS, column_key
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.limits import MAX_CELL_TABLE_BYTES, MAX_SPOTS, check_limit

_MERSCOPE_IDS = ("entityid", "entity_id", "cell", "cell_id")
_COSMX_IDS = ("cell_id", "fov")
# AtoMx also writes a cell as c_slide_field_number, and R writes 100000 as 1e+05.
_COSMX_NUMBER = re.compile(r"(?:c_\d+_\d+_|f(?:ov)?_?)?(\d{1,9}(?:[.,]0{1,2})?|\d(?:[.,]\d+)?e\+0?\d)", re.I)


class Cells(NamedTuple):
    """`table` is indexed by cell id, and has x, y and perhaps cell_area_um2. `labels` are by heading."""

    table: pd.DataFrame
    labels: pd.DataFrame
    scale: Scale


def read_cells(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions
    path, (cells, split) = files.positions, split_cells(files, source)
    is_own = np.zeros(len(cells.table), dtype=bool)
    is_own[split.rows_of(path, source.part)] = True
    counts = _counts(files, source, set(cells.table.index[~is_own]), values)
    at = np.array(find_barcodes(counts.barcodes, cells.table.index.tolist()))
    if (at < 0).any():
        raise InputError(
            path,
            f"{(at < 0).sum():,} of the {len(at):,} cells in {counts.path.name} have no position, such as "
            f"{listing([counts.barcodes[at.argmin()]])}. The table may be of another segmentation.",
            "Use the table of cells that was written with this matrix.",
        )
    spots = cells.table.iloc[at].set_axis(counts.barcodes).assign(matrix_row=np.arange(len(at)))
    spots, warnings = spots[is_own[at]].sort_index(), list(split.warnings)
    # Space Ranger outlines more cells than its filtered matrix keeps.
    if is_own.sum() > len(spots) and files.platform != "hd_cells":
        warnings.append(
            f"{is_own.sum() - len(spots):,} cells of {path.name} are not in the matrix. Unless they were "
            "removed on purpose, the matrix may be truncated, or the table of another section."
        )
    geometry, genes = measure(path, spots, None, cells.scale), expression_genes(counts, source.genome)
    image = read_image(files.image, read_scale_factors(files.scale_factors))
    return Pieces(genes, spots, geometry, image, warnings, own_labels(cells.labels, at))


def split_cells(files: SectionFiles, source: SectionSource) -> tuple[Cells, Split]:
    """A vendor's table is one slide, unless the user has added a column of samples, patients or cores."""
    assert files.positions
    if files.platform == "hd_cells":
        cells = _outlines(files.positions, source.unit_um, files.scale_factors)
    else:
        read = {"xenium": _xenium, "merscope": _merscope, "cosmx": _cosmx}[files.platform]
        cells = read(files.positions, source.unit_um)
    keys = [column_key(name) for name in cells.labels]
    is_named = names_columns(source.section_key, keys)
    wanted = [is_named or names_columns(source.patient_key, keys) or may_divide(key) for key in keys]
    if not any(wanted):
        return cells, one_section(len(cells.table))
    key = source.section_key if is_named or (source.section_key or "").casefold() == NONE else None
    obs, xy = cells.labels.loc[:, wanted].set_axis(cells.table.index), cells.table[["x", "y"]].to_numpy()
    return cells, Splitter(files.positions, obs, replace(source, section_key=key)).split(xy)


def _counts(files: SectionFiles, source: SectionSource, skipped: set[str], values: bool) -> Counts:
    def cosmx_name(cells: list[str]) -> str | None:
        # Cell 0 holds a field's transcripts that lie in no cell.
        name = _cosmx_name(files.matrix, *cells)
        return None if name.startswith("0_") or name in skipped else name

    def cosmx_ids(keys: list[str]) -> list[int]:
        return [keys.index(key) for key in _COSMX_IDS] if set(_COSMX_IDS) <= set(keys) else []

    def merscope_ids(keys: list[str]) -> list[int]:
        # A title has few cells, and a row of counts has numbers. Earlier software gives the ids no heading.
        if len(keys) < 3 or sum(key[:1].isalpha() for key in keys) < len(keys) / 2:
            return []
        return [keys.index(key) for key in _MERSCOPE_IDS if key in keys][:1] or [0] * (
            keys[0] in ROW_HEADINGS
        )

    if files.platform == "cosmx":
        return read_dense(files.matrix, cosmx_ids, cosmx_name, values=values, rounded=source.round_counts)
    if files.platform == "merscope":
        return read_dense(
            files.matrix,
            merscope_ids,
            lambda ids: None if ids[0] in skipped else ids[0],
            values=values,
            rounded=source.round_counts,
        )
    return read_10x_counts(files, source, values=values)


def _xenium(path: Path, unit_um: float | None) -> Cells:
    given, labels = read_cell_table(path, ["cell_id", "x_centroid", "y_centroid"], ["cell_area"])
    table = positioned(path, texts(given["cell_id"]), given["x_centroid"], given["y_centroid"])
    if "cell_area" in given:
        table["cell_area_um2"] = numbers(given["cell_area"])
    return Cells(table, labels, Scale(unit_um, 1.0, "Xenium's format", cells=True))


def _merscope(path: Path, unit_um: float | None) -> Cells:
    given, labels = read_cell_table(path, ["center_x", "center_y"], [*_MERSCOPE_IDS, *ROW_HEADINGS])
    if given.shape[1] < 3:
        raise InputError(path, "it has no column of cell ids.", "Use MERSCOPE's own file, with its EntityID.")
    table = positioned(path, given.iloc[:, 2].tolist(), given["center_x"], given["center_y"])
    return Cells(table, labels, Scale(unit_um, 1.0, "MERSCOPE's format", cells=True))


def _cosmx(path: Path, unit_um: float | None) -> Cells:
    pixels, millimetres = ["centerx_global_px", "centery_global_px"], ["x_slide_mm", "y_slide_mm"]
    given, labels = read_cell_table(path, _COSMX_IDS, [*pixels, *millimetres, "area", "area_um2"])
    ids = [_cosmx_name(path, *naming) for naming in zip(given["cell_id"], given["fov"], strict=True)]
    areas = pd.DataFrame({key: numbers(given[key]) for key in ("area", "area_um2") if key in given})
    pixel = cosmx_scale(areas, unit_um)._replace(pixels=True)
    if set(pixels) <= set(given):
        table, scale = positioned(path, ids, *(given[key] for key in pixels), pixels=True), pixel
    elif set(millimetres) <= set(given):
        table = positioned(path, ids, *(given[key] for key in millimetres))
        scale = Scale(None, 1000.0, "x_slide_mm", cells=True)
    else:
        cause = "it has no positions on the slide. Those within a field of view would lie over each other."
        raise InputError(path, cause, "Use CosMx's own file, with CenterX_global_px and CenterY_global_px.")
    if "area_um2" in areas:
        table["cell_area_um2"] = areas["area_um2"].to_numpy()
    elif "area" in areas:
        table["cell_area_um2"] = areas["area"].to_numpy() * (unit_um or pixel.stated_um or 0) ** 2
    return Cells(table, labels, scale)


def _cosmx_name(path: Path, cell: str, field: str) -> str:
    """Each field numbers its cells from 1. squidpy and spatialdata-io name them by both numbers too."""
    if (number := _COSMX_NUMBER.fullmatch(cell)) and (field_number := _COSMX_NUMBER.fullmatch(field)):
        return "_".join(str(round(float(own[1].replace(",", ".")))) for own in (number, field_number))
    cause = f"a row has {listing([cell, field])} as its cell_ID and fov, which are not both whole numbers."
    raise InputError(path, cause, "Use the file as it was exported.")


def _outlines(path: Path, unit_um: float | None, scale_factors: Path | None) -> Cells:
    """One at a time, since a whole slide's outlines take gigabytes as Python's lists."""
    import ijson
    from shapely.geometry import shape

    ids, measures = [], []
    with open_bytes(path, 8 * MAX_CELL_TABLE_BYTES) as stream, reading(path, "GeoJSON with each cell_id"):
        for feature in ijson.items(stream, "features.item", use_float=True):
            name, outline = (
                str(feature["properties"]["cell_id"]).removesuffix(".0"),
                shape(feature["geometry"]),
            )
            ids.append(f"cellid_{int(name):09d}-1" if name.isdecimal() else name)
            measures.append((*outline.centroid.bounds[:2], outline.area))
            check_limit(path, len(ids), MAX_SPOTS, "cells", "Use a part of the data.")
    if not ids:
        remedy = "Use the file that Space Ranger wrote with this matrix, or give one size of binned_outputs."
        raise InputError(path, "it outlines no cell.", remedy)
    x, y, areas = np.array(measures).T
    table = positioned(path, ids, pd.Series(x), pd.Series(y))
    pixel_um = read_scale_factors(scale_factors).get("microns_per_pixel")
    if unit := unit_um or pixel_um:
        table["cell_area_um2"] = areas * unit**2
    return Cells(table, table[[]], Scale(unit_um, pixel_um, "microns_per_pixel", pixels=True, cells=True))
