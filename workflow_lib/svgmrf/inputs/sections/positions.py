"""Space Ranger's table of spot positions, as text or parquet."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN, read_bytes, reading
from svgmrf.inputs.sections.barcodes import check_distinct
from svgmrf.inputs.typed.text import listing, read_text
from svgmrf.inputs.typed.typed_table import SEPARATORS, Row, column_key, find_rows
from svgmrf.support.limits import MAX_SPOTS, MAX_TEXT_BYTES, check_limit

# In Space Ranger's order, each with the names that Seurat and SpatialExperiment give it.
_NAMES = {
    "barcode": ("barcode", "barcodes", "spot", "spot_id"),
    "in_tissue": ("in_tissue", "tissue"),
    "array_row": ("array_row", "row"),
    "array_col": ("array_col", "col"),
    "y": ("pxl_row_in_fullres", "pxl_row", "imagerow"),
    "x": ("pxl_col_in_fullres", "pxl_col", "imagecol"),
}
_COLUMN_OF = {name: column for column, names in _NAMES.items() for name in names}
_TRUTH = {"true": "1", "false": "0"}
_LARGEST_COORDINATE = 1e12
_FORM = f"Use Space Ranger's own file, whose columns are {', '.join(names[0] for names in _NAMES.values())}."


def read_positions(path: Path) -> pd.DataFrame:
    """Indexed by barcode: in_tissue (bool), array_row, array_col, and the pixels y and x."""
    table = _read_parquet(path) if ".parquet" in path.name.lower() else _read_text_table(path)
    barcodes = [str(barcode) for barcode in table.pop("barcode")]
    check_distinct(path, barcodes)
    return numeric_positions(path, table.set_axis(barcodes))


def numeric_positions(path: str | Path, table: pd.DataFrame) -> pd.DataFrame:
    """Position columns as numbers. Spreadsheets and AnnData may hold them as text or categories."""
    numbers = pd.DataFrame(index=table.index)
    for column, cells in table.items():
        if not pd.api.types.is_numeric_dtype(cells):
            cells = (
                cells.astype(str).str.casefold().replace(_TRUTH).str.replace(",", ".").str.replace("−", "-")
            )
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        valid = np.abs(values) < _LARGEST_COORDINATE
        if column == "in_tissue":
            valid &= np.isin(values, (0, 1))
        elif column in ("array_row", "array_col"):
            valid &= values == np.floor(values)
        if not valid.all():
            first, name = valid.argmin(), _NAMES[str(column)][0] if "in_tissue" in table else column
            raise InputError(
                path,
                f"{(~valid).sum():,} spots have no valid {name}: "
                f"{listing([table.index[first]])} has {listing([table[column].iloc[first]])}.",
                "Restore the positions as they were first written, or remove those spots.",
            )
        numbers[column] = values == 1 if column == "in_tissue" else values
    return numbers


def _read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow import parquet

    with reading(path, "a parquet table"):
        file = parquet.ParquetFile(io.BytesIO(read_bytes(path, MAX_TEXT_BYTES)))
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        rows = max(file.metadata.num_rows, sum(group.num_rows for group in groups))
        check_limit(path, rows, MAX_SPOTS, "spots", "Use larger Visium HD bins.")
        check_limit(path, sum(group.total_byte_size for group in groups), MAX_TEXT_BYTES, "bytes", _FORM)
        names = file.schema_arrow.names
        wanted = {column: names[index] for column, index in _named_columns(path, names).items()}
        table = file.read(list(wanted.values()), use_threads=False)
        return pd.DataFrame({column: table[name].to_numpy() for column, name in wanted.items()})


def _read_text_table(path: Path) -> pd.DataFrame:
    text = read_text(path)
    rows = find_rows(path, text, lambda cells: sum(map(bool, cells)) >= len(_NAMES) - 1, SEPARATORS + " ")
    # The file's name does not say whether it has a header, but a header does not end in a number.
    header = rows.pop(0).cells if rows and _is_header(rows[0].cells) else []
    if not rows:
        raise InputError(path, "it has no rows of positions." if text.strip() else "it is empty.", _FORM)
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                path,
                f"line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has {width}.",
                f"It may be truncated. {COPY_AGAIN}",
            )
    if any(column_key(name) in _COLUMN_OF for name in header):
        # R's write.table gives row names no heading.
        columns = _named_columns(path, [""] * (len(header) == width - 1) + header[:width])
    else:
        columns = _columns_in_order(path, rows)
    return pd.DataFrame({column: [row.cells[index] for row in rows] for column, index in columns.items()})


def _is_header(cells: list[str]) -> bool:
    # pandas heads the columns of a table that had no header with 0 to 5.
    numbered = [cell for cell in cells if cell] in (list("012345"), list("12345"))
    return numbered or not any(cell.lstrip("-")[:1].isdigit() for cell in cells)


def _named_columns(path: Path, header: list[str]) -> dict[str, int]:
    keys = [column_key(name) for name in header]
    columns = {}
    for column, names in _NAMES.items():
        name = next((name for name in names if name in keys), "" if column == "barcode" else None)
        if name is None or keys.count(name) != 1:
            raise InputError(path, f"it needs one column {names[0]!r}, but has {listing(header)}.", _FORM)
        columns[column] = keys.index(name)
    return columns


def _columns_in_order(path: Path, rows: list[Row]) -> dict[str, int]:
    extra = len(rows[0].cells) - len(_NAMES)
    if extra != 0 and not (extra == 1 and all(row.cells[0].isdigit() for row in rows)):
        raise InputError(path, f"it has {len(rows[0].cells)} columns, and no header that names them.", _FORM)
    return {column: index + extra for index, column in enumerate(_NAMES)}
