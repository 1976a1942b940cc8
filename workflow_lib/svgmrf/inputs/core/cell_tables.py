"""What the instruments for single cells share: a table of cells, and counts as a dense text table."""

import io
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.core.counts import Counts, as_counts, feature_table, stacked
from svgmrf.inputs.core.headings import MEASURED, may_divide
from svgmrf.inputs.core.spots import check_distinct, numeric_positions
from svgmrf.inputs.files import COPY_AGAIN, read_bytes, reading
from svgmrf.inputs.user_files.tables import (
    ROW_HEADINGS,
    SEPARATORS,
    TITLE_LINES,
    clean_cell,
    column_key,
    is_total,
    split_rows,
)
from svgmrf.inputs.user_files.text import listing, read_lines
from svgmrf.support.limits import (
    MAX_CELL_TABLE_BYTES,
    MAX_CELL_TYPES,
    MAX_MATRIX_BYTES,
    MAX_SPOTS,
    check_limit,
    check_shape,
)

_ROWS_AT_ONCE = 4_000
_MISSING = ("NA", "NaN", "nan")
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = r"-?[1-9]\d{0,2}[.,]\d{3}"
_NO_GENES = ("cell", "cell_id", "fov", "slide_id")
_OWN_FILE = "Use the instrument's own file, with a header that names {}."
_PLAIN_NUMBERS = "Save it again with plain numbers, without a separator of thousands."


class _Text(NamedTuple):
    """A table that is being read. Each block has its lines' numbers and its lines."""

    headings: list[str]
    keys: list[str]
    separator: str
    blocks: Iterator[tuple[list[int], list[str]]]


def positioned(
    path: Path, ids: list[str], x: pd.Series, y: pd.Series, *, pixels: bool = False
) -> pd.DataFrame:
    """x and y, indexed by cell id."""
    check_limit(path, len(ids), MAX_SPOTS, "cells", "Use a part of the data.")
    if rounded := [name for name in ids[:1_000] if re.fullmatch(r"\d[.,]\d+E\+\d+", name, re.IGNORECASE)]:
        cause = f"a spreadsheet has rounded its cell ids, such as {listing(rounded[:1])}."
        raise InputError(path, cause, "Use the instrument's own file, or import the column as text.")
    check_distinct(path, ids)
    for values in (x, y):
        # 1,234 or 1.234 may be a decimal, unless the other values show that it is not.
        if (
            not is_numeric_dtype(values)
            and (first := values[:2_000]).str.fullmatch(rf"{_GROUPED}|-?\d{{1,3}}").all()
        ):
            is_grouped = first.str.fullmatch(_GROUPED)
            if is_grouped.any() and (pixels or not is_grouped.all()):
                cause = f"its {values.name} has {first[is_grouped].iloc[0]}, which may be in thousands."
                raise InputError(path, cause, _PLAIN_NUMBERS)
    return numeric_positions(path, pd.DataFrame({"x": x.to_numpy(), "y": y.to_numpy()}, index=ids))


def numbers(values: pd.Series) -> np.ndarray:
    """Of a column that the analysis can do without, so that a value which is no number is only missing."""
    values = values if is_numeric_dtype(values) else values.str.replace(",", ".")
    return pd.to_numeric(values, errors="coerce").to_numpy(float)


def read_cell_table(
    path: Path, needed: Sequence[str], optional: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `needed` and `optional` columns, by `column_key`, and those that may be labels, by heading."""
    import pyarrow as pa
    from pyarrow import csv

    if ".parquet" in path.name.lower():
        return _parquet_table(path, needed, optional)
    text = _open_text(path, MAX_CELL_TABLE_BYTES, lambda keys: set(needed) <= set(keys), listing(needed))
    wanted = {key: str(text.keys.index(key)) for key in (*needed, *optional) if key in text.keys}
    # CosMx has both cell_ID and cell_id, which name the same cell.
    if twice := [key for key in wanted if text.keys.count(key) > 1 and key not in ("cell_id", "")]:
        raise InputError(path, f"it has two columns named {twice[0]!r}.", "Remove or rename one.")
    names = [str(at) for at in range(len(text.keys))]
    tables: list[pa.Table] = []
    kept, labels = names, []
    for numbers, lines in text.blocks:
        rows = (
            own if '"' in own else _whole_row(path, text, at, own)
            for at, own in zip(numbers, lines, strict=True)
        )
        with reading(path, "a table"):
            table = csv.read_csv(
                pa.BufferReader("\n".join([*rows, ""]).encode()),
                csv.ReadOptions(use_threads=False, column_names=names, block_size=2**26),
                csv.ParseOptions(delimiter=text.separator),
                csv.ConvertOptions(column_types=dict.fromkeys(kept, pa.string()), include_columns=kept),
                memory_pool=pa.system_memory_pool(),
            )
        if not tables:
            labels = [at for at in names if _may_label(text.keys[int(at)], table[at].to_pylist(), wanted)]
            kept = list(dict.fromkeys([*wanted.values(), *labels]))
        tables.append(table.select(kept))
        check_limit(path, sum(map(len, tables)), MAX_SPOTS, "cells", "Use a part of the data.")
    if not tables:
        raise InputError(path, "it has a header but no rows.", COPY_AGAIN)
    table = pa.concat_tables(tables)
    given = pd.DataFrame({key: [*map(clean_cell, table[at].to_pylist())] for key, at in wanted.items()})
    groups = {text.headings[int(at)]: table[at].dictionary_encode().to_pandas().map(_label) for at in labels}
    return given, pd.DataFrame(groups, given.index).astype("category")


def _label(cell: str) -> str:
    return "" if cell.strip() in _MISSING else normalize("NFC", clean_cell(cell))


def _may_label(key: str, cells: Sequence[str], wanted: Collection[str]) -> bool:
    if key in ROW_HEADINGS or (key in wanted and key != "fov"):
        return False
    distinct = set(cells[: 4 * MAX_CELL_TYPES])
    is_measured = any(_FRACTION.fullmatch(cell.strip()) for cell in distinct) or (
        MEASURED.search(key) and all(cell.strip().isdecimal() for cell in distinct)
    )
    return may_divide(key) or (len(distinct) <= MAX_CELL_TYPES and not is_measured)


def _parquet_table(
    path: Path, needed: Sequence[str], optional: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    from pyarrow import parquet, types

    with reading(path, "a parquet table"):
        file = parquet.ParquetFile(io.BytesIO(read_bytes(path, MAX_CELL_TABLE_BYTES)))
        check_limit(path, file.metadata.num_rows, MAX_SPOTS, "cells", "Use a part of the data.")
        schema = file.schema_arrow
        wanted = {
            name: key for key in (*needed, *optional) for name in schema.names if column_key(name) == key
        }
        if not set(needed) <= set(wanted.values()):
            raise InputError(
                path, f"its columns are {listing(schema.names)}.", _OWN_FILE.format(listing(needed))
            )
        others = [
            field.name
            for field in schema
            if not (field.name in wanted or types.is_nested(field.type) or field.name.startswith("__"))
            and not (types.is_integer(field.type) and MEASURED.search(column_key(field.name)))
        ]
        table = file.read([*wanted, *others], use_threads=False).to_pandas(ignore_metadata=True)
        return table[list(wanted)].rename(columns=wanted), table[others]


def read_dense(
    path: Path,
    id_columns: Callable[[list[str]], list[int]],
    cell_id: Callable[[list[str]], str | None],
    *,
    values: bool,
    rounded: bool | None,
) -> Counts:
    """A table of cells by genes. Without `values`, the matrix is left empty.

    `id_columns` finds, among a row's column keys, those that name the cell, and none if it is not the header.
    `cell_id` makes a name of their values, or None for a row that is not wanted.

    NumPy parses blocks of lines. pyarrow's streaming reader took 1.4 times as long on 1,000 genes and 2.6
    times on 19,000, and spatialdata-io holds 8 bytes for each cell and gene: 40 GB for a million of 5,000.
    """
    text = _open_text(
        path, MAX_MATRIX_BYTES, lambda keys: bool(id_columns(keys)), "the cells' ids and the genes"
    )
    naming = id_columns(text.keys)
    genes = [
        at
        for at, key in enumerate(text.keys)
        if key not in _NO_GENES and at not in naming and (at or key not in ROW_HEADINGS)
    ]
    barcodes: list[str] = []

    def chunks() -> Iterator[sparse.csr_matrix]:
        reach = max(naming) + 1
        for line_numbers, lines in text.blocks:
            kept = {}
            for number, quoted in zip(line_numbers, lines, strict=True):
                line = _whole_row(path, text, number, quoted.replace('"', ""))
                start = line.split(text.separator, reach)
                name = cell_id([clean_cell(start[at]).removeprefix("=") for at in naming])
                if name is not None:
                    barcodes.append(name)
                    kept[number] = line
            empty = sparse.csr_matrix((len(kept), len(genes)), dtype=np.int32)
            check_shape(path, len(barcodes) or 1, len(genes))
            yield _count_rows(path, text, kept, genes, rounded) if kept and values else empty

    matrix = stacked(path, chunks(), len(genes))
    if not barcodes:
        raise InputError(path, "it has no rows of this section's cells.", COPY_AGAIN)
    check_distinct(path, barcodes)
    names = [text.headings[at] for at in genes]
    return Counts(path, matrix, barcodes, feature_table(names, names, None, None))


def _count_rows(
    path: Path, text: _Text, rows: dict[int, str], genes: list[int], rounded: bool | None
) -> sparse.csr_matrix:
    parse = partial(np.loadtxt, comments=None, delimiter=text.separator, usecols=genes, ndmin=2)
    try:
        dense = parse(rows.values(), np.int32)
    except ValueError:
        # MERSCOPE's earlier software writes 3.0.
        lines = [line if text.separator == "," else line.replace(",", ".") for line in rows.values()]
        try:
            dense = parse(lines, np.float64)
        except ValueError as error:
            if not (where := re.search(r"string (.*) to .* at row (\d+), column (\d+)", str(error))):
                raise InputError(path, f"not all of its counts are numbers ({error}).", COPY_AGAIN) from None
            number, gene = list(rows)[int(where[2])], text.headings[int(where[3]) - 1]
            cause = f"line {number} has {where[1]} as a count of {gene!r}."
            raise InputError(path, cause, "Give numbers only, and remove other columns.") from None
        for number, line in zip(rows, lines, strict=True):
            if not rounded and re.search(r"\.000\b", line) and line.count(".") < len(genes):
                cause = f"line {number} has a count that may be in thousands."
                raise InputError(path, cause, _PLAIN_NUMBERS) from None
    matrix = sparse.csr_matrix(dense)
    return sparse.csr_matrix(
        (as_counts(path, matrix.data, rounded=rounded), matrix.indices, matrix.indptr), matrix.shape
    )


def _open_text(path: Path, limit: int, is_header: Callable[[list[str]], bool], columns: str) -> _Text:
    blocks = read_lines(path, limit)
    first = next(blocks, [])
    filled = [number for number, line in enumerate(first) if line.strip(SEPARATORS + ' "')]
    for number in filled[:TITLE_LINES]:
        for separator in SEPARATORS + " ":
            row = next(split_rows(path, [first[number]], separator, number, check_quotes=False), None)
            if row is None or not is_header([column_key(cell) for cell in row.cells]):
                continue
            headings, below = row.cells, [first[at] for at in filled if at > number][:1]
            widths = [len(own.cells) for own in split_rows(path, below, separator, check_quotes=False)]
            if widths == [1]:
                continue
            # R's write.table gives row names no heading.
            headings = [""] * (widths == [len(headings) + 1]) + headings
            rows = _rows(chain([first[number + 1 :]], blocks), number + 1, first[number], separator)
            return _Text(headings, [column_key(cell) for cell in headings], separator, rows)
    cause = (
        f"no header was found; it begins with {listing([first[filled[0]]])}." if filled else "it is empty."
    )
    raise InputError(path, cause, _OWN_FILE.format(columns))


def _rows(
    blocks: Iterator[list[str]], above: int, header: str, separator: str
) -> Iterator[tuple[list[int], list[str]]]:
    """Without empty rows, comments, a spreadsheet's total, or the header again where files were joined."""
    for lines in blocks:
        kept = [
            at
            for at, line in enumerate(lines)
            if line.lstrip(SEPARATORS + ' "')
            and line != header
            and not (line.startswith("#") and separator not in line.rstrip(separator))
            and not is_total(line[:40])
        ]
        for top in range(0, len(kept), _ROWS_AT_ONCE):
            own = kept[top : top + _ROWS_AT_ONCE]
            yield [above + at + 1 for at in own], [lines[at] for at in own]
        above += len(lines)


def _whole_row(path: Path, text: _Text, number: int, line: str) -> str:
    if line.count(text.separator) + 1 != len(text.keys):
        line = line.rstrip(text.separator + " ")
        if (width := line.count(text.separator) + 1) != len(text.keys):
            cause = f"line {number} has {width:,} cells, but the header has {len(text.keys):,}."
            raise InputError(path, cause, f"It may be truncated. {COPY_AGAIN}")
    return line
