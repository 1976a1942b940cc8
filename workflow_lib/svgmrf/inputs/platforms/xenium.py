"""Xenium's output: a matrix and a table of cells, whose centroids are in microns."""

from pathlib import Path

from svgmrf.inputs.core.cell_tables import Cells, cell_pieces, numbers, positioned, read_cell_table
from svgmrf.inputs.core.genes import texts
from svgmrf.inputs.core.locate import SectionFiles, SectionSource
from svgmrf.inputs.core.microns import Scale
from svgmrf.inputs.core.spots import Pieces, read_10x_counts

_NEEDED = ("cell_id", "x_centroid", "y_centroid")
_FORM = f"Use Xenium's own cells.parquet or cells.csv.gz, with the columns {', '.join(_NEEDED)}."


def read_xenium(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions
    cells = xenium_cells(files.positions, source.unit_um)
    return cell_pieces(
        files.positions, source, cells, lambda _: read_10x_counts(files, source, values=values)
    )


def xenium_cells(path: Path, unit_um: float | None) -> Cells:
    given, labels = read_cell_table(path, _NEEDED, ["cell_area"], _FORM)
    table = positioned(path, texts(given["cell_id"]), given["x_centroid"], given["y_centroid"])
    if "cell_area" in given:
        table["cell_area_um2"] = numbers(given["cell_area"])
    return Cells(table, labels, Scale(unit_um, 1.0, "Xenium's format", cells=True))
