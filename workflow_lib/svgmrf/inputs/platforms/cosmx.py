"""CosMx's flat files: exprMat_file.csv, and metadata_file.csv with centres in pixels on the slide.

Each field of view numbers its cells from 1. A cell is named as squidpy and spatialdata-io name it, by its
number and then its field's.
"""

import re
from pathlib import Path

import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.cell_tables import (
    Cells,
    cell_pieces,
    numbers,
    positioned,
    read_cell_table,
    read_dense,
)
from svgmrf.inputs.core.counts import Counts
from svgmrf.inputs.core.locate import SectionFiles, SectionSource
from svgmrf.inputs.core.microns import Scale, cosmx_scale
from svgmrf.inputs.core.spots import Pieces
from svgmrf.inputs.user_files.text import listing

_NAMING = ("cell_id", "fov")
_IN_PIXELS = ("centerx_global_px", "centery_global_px")
_IN_MILLIMETRES = ("x_slide_mm", "y_slide_mm")
# AtoMx also writes a cell as c_slide_field_number, and R writes 100000 as 1e+05.
_NUMBER = re.compile(
    r"(?:c_\d+_\d+_|f(?:ov)?_?)?(\d{1,9}(?:[.,]0{1,2})?|\d(?:[.,]\d+)?e\+0?\d)", re.IGNORECASE
)
_COUNTS_FORM = "Use CosMx's own exprMat_file.csv, with the columns fov and cell_ID and one for each gene."
_CELLS_FORM = "Use CosMx's own metadata_file.csv, with fov, cell_ID, CenterX_global_px and CenterY_global_px."


def read_cosmx(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions

    def cell_id(naming: list[str]) -> str | None:
        name = _cell_name(files.matrix, *naming)
        # Cell 0 holds a field's transcripts that lie in no cell.
        return None if name.startswith("0_") else name

    def counts(skipped: set[str]) -> Counts:
        return read_dense(
            files.matrix,
            lambda keys: [keys.index(key) for key in _NAMING] if set(_NAMING) <= set(keys) else None,
            cell_id,
            _COUNTS_FORM,
            skipped=skipped,
            values=values,
            rounded=source.round_counts,
            not_genes=(*_NAMING, "cell", "slide_id"),
        )

    return cell_pieces(files.positions, source, cosmx_cells(files.positions, source.unit_um), counts)


def cosmx_cells(path: Path, unit_um: float | None) -> Cells:
    optional = (*_IN_PIXELS, *_IN_MILLIMETRES, "area", "area_um2")
    given, labels = read_cell_table(path, _NAMING, optional, _CELLS_FORM)
    ids = [_cell_name(path, *naming) for naming in zip(given["cell_id"], given["fov"], strict=True)]
    areas = pd.DataFrame({key: numbers(given[key]) for key in ("area", "area_um2") if key in given})
    pixel = cosmx_scale(areas, unit_um)._replace(pixels=True)
    if set(_IN_PIXELS) <= set(given):
        table, scale = positioned(path, ids, *(given[key] for key in _IN_PIXELS), pixels=True), pixel
    elif set(_IN_MILLIMETRES) <= set(given):
        table = positioned(path, ids, *(given[key] for key in _IN_MILLIMETRES))
        scale = Scale(None, 1000.0, "x_slide_mm", cells=True)
    else:
        cause = "it has no positions on the slide. Those within a field of view would lie over each other."
        raise InputError(path, cause, _CELLS_FORM)
    if "area_um2" in areas:
        table["cell_area_um2"] = areas["area_um2"].to_numpy()
    elif "area" in areas:
        table["cell_area_um2"] = areas["area"].to_numpy() * (unit_um or pixel.stated_um or 0) ** 2
    return Cells(table, labels, scale)


def _cell_name(path: Path, cell: str, field: str) -> str:
    if (number := _NUMBER.fullmatch(cell)) and (field_number := _NUMBER.fullmatch(field)):
        return "_".join(str(round(float(own[1].replace(",", ".")))) for own in (number, field_number))
    cause = f"a row has {listing([cell, field])} as its cell_ID and fov, which are not both whole numbers."
    raise InputError(path, cause, "Use the file as it was exported.")
