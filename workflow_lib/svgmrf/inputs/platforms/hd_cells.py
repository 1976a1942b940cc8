"""Space Ranger's segmented_outputs of Visium HD: a matrix of cells, and their outlines in image pixels."""

from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.cell_tables import Cells, cell_pieces, positioned
from svgmrf.inputs.core.image import read_image, read_scale_factors
from svgmrf.inputs.core.locate import SectionFiles, SectionSource
from svgmrf.inputs.core.microns import Scale
from svgmrf.inputs.core.spots import Pieces, read_10x_counts
from svgmrf.inputs.files import open_bytes, reading
from svgmrf.support.limits import MAX_CELL_TABLE_BYTES, MAX_SPOTS, check_limit

_OUTLINES_BYTES = 8 * MAX_CELL_TABLE_BYTES


def read_hd_cells(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions
    factors = read_scale_factors(files.scale_factors) if files.scale_factors else {}
    image = read_image(files.image, factors) if files.image else None
    pixel_um = factors.get("microns_per_pixel")
    table, areas = _read_outlines(files.positions)
    if unit := source.unit_um or pixel_um:
        table["cell_area_um2"] = areas * unit**2
    cells = Cells(
        table, table[[]], Scale(source.unit_um, pixel_um, "microns_per_pixel", pixels=True, cells=True)
    )
    pieces = cell_pieces(
        files.positions, source, cells, lambda _: read_10x_counts(files, source, values=values)
    )
    # Space Ranger outlines more cells than its filtered matrix keeps, so their absence is no warning.
    return pieces._replace(image=image, warnings=[])


def _read_outlines(path: Path) -> tuple[pd.DataFrame, np.ndarray]:
    """Each cell's centroid under its barcode, and the areas in pixels."""
    import ijson
    from shapely.geometry import shape

    ids, measures = [], []
    with (
        open_bytes(path, _OUTLINES_BYTES) as stream,
        reading(path, "GeoJSON with a cell_id for each outline"),
    ):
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
    return positioned(path, ids, pd.Series(x), pd.Series(y)), areas
