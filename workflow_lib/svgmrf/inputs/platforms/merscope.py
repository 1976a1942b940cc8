"""A MERSCOPE region: cell_by_gene.csv, and cell_metadata.csv with centres in microns on the slide."""

from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.core.cell_tables import (
    Cells,
    cell_pieces,
    positioned,
    read_cell_table,
    read_dense,
)
from svgmrf.inputs.core.counts import Counts
from svgmrf.inputs.core.locate import SectionFiles, SectionSource
from svgmrf.inputs.core.microns import Scale
from svgmrf.inputs.core.spots import Pieces
from svgmrf.inputs.user_files.tables import ROW_HEADINGS

_NAMED_IDS = ("entityid", "entity_id", "cell", "cell_id")
# Earlier software leaves the ids without a heading.
_IDS = (*_NAMED_IDS, *ROW_HEADINGS)
_COUNTS_FORM = "Use MERSCOPE's own cell_by_gene.csv, with a column `cell` and one column for each gene."
_CELLS_FORM = "Use MERSCOPE's own cell_metadata.csv, with the columns EntityID, center_x and center_y."


def read_merscope(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions

    def counts(skipped: set[str]) -> Counts:
        return read_dense(
            files.matrix,
            _id_column,
            lambda ids: ids[0],
            _COUNTS_FORM,
            skipped=skipped,
            values=values,
            rounded=source.round_counts,
        )

    return cell_pieces(files.positions, source, merscope_cells(files.positions, source.unit_um), counts)


def merscope_cells(path: Path, unit_um: float | None) -> Cells:
    given, labels = read_cell_table(path, ["center_x", "center_y"], _IDS, _CELLS_FORM)
    ids = next((given[key] for key in _IDS if key in given), None)
    if ids is None:
        raise InputError(path, "it has no column of cell ids.", _CELLS_FORM)
    table = positioned(path, ids.tolist(), given["center_x"], given["center_y"])
    return Cells(table, labels, Scale(unit_um, 1.0, "MERSCOPE's format", cells=True))


def _id_column(keys: list[str]) -> list[int] | None:
    # A title has few cells, and a row of counts has numbers.
    if len(keys) < 3 or sum(key[:1].isalpha() for key in keys) < len(keys) / 2:
        return None
    named = [keys.index(key) for key in _NAMED_IDS if key in keys]
    return named[:1] or ([0] if keys[0] in ROW_HEADINGS else None)
