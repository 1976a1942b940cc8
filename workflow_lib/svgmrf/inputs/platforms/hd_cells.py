"""Space Ranger's segmented_outputs of Visium HD: a matrix of cells, and their outlines in image pixels."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.cell_tables import Cells, cell_pieces, positioned
from svgmrf.inputs.core.image import read_image, read_scale_factors
from svgmrf.inputs.core.locate import SectionFiles, SectionSource
from svgmrf.inputs.core.microns import Scale
from svgmrf.inputs.core.spots import Pieces, read_10x_counts
from svgmrf.inputs.files import read_chunks, reading
from svgmrf.support.limits import MAX_CELL_TABLE_BYTES, MAX_SPOTS, check_limit

_FEATURES = re.compile(r'"features"\s*:\s*\[')
_BETWEEN = re.compile(r"[\s,]*")
# Far more characters than the outline of one cell takes.
_LONGEST_FEATURE = 2**20
_OUTLINES_BYTES = 8 * MAX_CELL_TABLE_BYTES


def read_hd_cells(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions
    factors = read_scale_factors(files.scale_factors) if files.scale_factors else {}
    image = read_image(files.image, factors) if files.image else None
    pixel_um = factors.get("microns_per_pixel")
    table, areas = _read_outlines(files.positions)
    if unit := source.unit_um or pixel_um:
        table["cell_area_um2"] = areas * unit**2
    cells = Cells(table, {}, Scale(source.unit_um, pixel_um, "microns_per_pixel", pixels=True, cells=True))
    pieces = cell_pieces(files.positions, source, cells, lambda _: read_10x_counts(files, "", values=values))
    # Space Ranger outlines more cells than its filtered matrix keeps, so their absence is no warning.
    return pieces._replace(image=image, warnings=[])


def _read_outlines(path: Path) -> tuple[pd.DataFrame, np.ndarray]:
    """Each cell's centroid under its barcode, and the areas in pixels."""
    from shapely.geometry import shape

    ids, measures = [], []
    with reading(path, "GeoJSON with a cell_id for each outline"):
        for feature in _features(path):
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
    return positioned(path, ids, pd.Series(x), pd.Series(y)), areas


def _features(path: Path) -> Iterator[dict[str, Any]]:
    """One at a time, since a whole slide's outlines take gigabytes as Python's lists."""
    decoder, text, at = json.JSONDecoder(), "", None
    for chunk in read_chunks(path, _OUTLINES_BYTES):
        # Only numbers and ids are used, so a character that is cut in two does no harm.
        text = text[at or 0 :] + chunk.decode("latin-1")
        if at is not None:
            at = 0
        elif start := _FEATURES.search(text):
            at = start.end()
        else:
            raise ValueError("it has no list of features")
        while not text.startswith("]", at := _BETWEEN.match(text, at).end()):  # type: ignore[union-attr]
            try:
                feature, at = decoder.raw_decode(text, at)
            except json.JSONDecodeError:
                if len(text) - at > _LONGEST_FEATURE:
                    raise
                break
            yield feature
        else:
            return
    raise ValueError("it ends before its list of features does")
