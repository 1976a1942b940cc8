"""Xenium's output: a matrix and a table of cells, whose centroids are in microns."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.counts import Counts
from svgmrf.inputs.core.genes import expression_genes
from svgmrf.inputs.core.locate import SectionFiles, SectionSource
from svgmrf.inputs.core.microns import Scale, measure
from svgmrf.inputs.core.spots import Pieces, check_distinct, find_barcodes, numeric_positions, read_10x_counts
from svgmrf.inputs.files import read_bytes, reading
from svgmrf.inputs.user_files.tables import read_typed_table
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.limits import MAX_CELL_TABLE_BYTES, MAX_SPOTS, check_limit

_NEEDED = ("cell_id", "x_centroid", "y_centroid")
_FORM = f"Use Xenium's own cells.parquet or cells.csv.gz, with the columns {', '.join(_NEEDED)}."


def read_xenium(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions
    cells = read_cells(files.positions)
    counts = read_10x_counts(files, "", values=values)
    cells, warnings = placed_cells(counts, files.positions, cells)
    cells = cells.sort_index()
    geometry = measure(
        files.positions, cells, None, Scale(source.unit_um, 1.0, "Xenium's format", cells=True)
    )
    return Pieces(expression_genes(counts, source.genome), cells, geometry, None, warnings)


def read_cells(path: Path) -> pd.DataFrame:
    """Indexed by cell id: x, y and, where the file has it, cell_area_um2."""
    table = _read_parquet(path) if ".parquet" in path.name.lower() else _read_text_table(path)
    check_limit(path, len(table), MAX_SPOTS, "cells", "Use a part of the data.")
    ids = [name.decode() if isinstance(name, bytes) else str(name) for name in table["cell_id"].tolist()]
    check_distinct(path, ids)
    table = table.set_axis(ids).rename(columns={"x_centroid": "x", "y_centroid": "y"})
    cells = numeric_positions(path, table[["x", "y"]])
    if "cell_area" in table:
        area = table["cell_area"]
        area = area.str.replace(",", ".") if area.dtype == object else area
        cells["cell_area_um2"] = pd.to_numeric(area, errors="coerce").astype(float)
    return cells


def placed_cells(counts: Counts, path: Path, cells: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The matrix's cells with their positions and their `matrix_row`, and warnings."""
    at = np.array(find_barcodes(counts.barcodes, cells.index.tolist()))
    if (at < 0).any():
        raise InputError(
            path,
            f"{(at < 0).sum():,} of the {len(at):,} cells in {counts.path.name} have no position, such as "
            f"{listing([counts.barcodes[at.argmin()]])}. The table may be of another segmentation.",
            "Use the table of cells that was written with this matrix.",
        )
    warning = (
        f"{len(cells) - len(at):,} cells of {path.name} are not in the matrix. "
        "Unless they were removed on purpose, the table may be of another section."
    )
    placed = cells.iloc[at].set_axis(counts.barcodes).assign(matrix_row=np.arange(len(at)))
    return placed, [warning] if len(cells) > len(at) else []


def _read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow import parquet

    with reading(path, "a parquet table"):
        file = parquet.ParquetFile(io.BytesIO(read_bytes(path, MAX_CELL_TABLE_BYTES)))
        check_limit(path, file.metadata.num_rows, MAX_SPOTS, "cells", "Use a part of the data.")
        names = file.schema_arrow.names
        if not set(_NEEDED) <= set(names):
            raise InputError(path, f"its columns are {listing(names)}.", _FORM)
        table = file.read([name for name in (*_NEEDED, "cell_area") if name in names], use_threads=False)
        return pd.DataFrame({name: table[name].to_numpy() for name in table.column_names})


def _read_text_table(path: Path) -> pd.DataFrame:
    wanted = (*_NEEDED, "cell_area")
    content = read_bytes(path, MAX_CELL_TABLE_BYTES)
    # The instrument's own file may have a million rows. One that was saved again takes the slower reader.
    if content.replace(b'"', b"", 6).startswith(",".join(_NEEDED).encode()):
        from pyarrow import ArrowInvalid, csv, float64, string

        types = {name: string() if name == "cell_id" else float64() for name in wanted}
        try:
            parsed = csv.read_csv(
                io.BytesIO(content),
                csv.ReadOptions(use_threads=False),
                convert_options=csv.ConvertOptions(column_types=types),
            )
        except ArrowInvalid:
            pass
        else:
            frame = parsed.select(
                [name for name in wanted if parsed.column_names.count(name) == 1]
            ).to_pandas()
            if set(_NEEDED) <= set(frame) and frame["cell_id"].str.fullmatch(r"\S+").all():
                return frame
    table = read_typed_table(path, lambda columns: set(_NEEDED) <= set(columns), _FORM)
    return pd.DataFrame({name: table.column(name) for name in wanted if name in table.columns})
