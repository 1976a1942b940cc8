"""Finds the barcodes, sections and regions in a table of labels, whatever its columns are called."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from svgmrf.errors import InputError
from svgmrf.inputs.sections.barcodes import barcode_key, sequence_of
from svgmrf.inputs.typed.text import listing, read_text
from svgmrf.inputs.typed.typed_table import (
    SEPARATORS,
    Row,
    Table,
    column_key,
    find_table,
    is_total,
    split_rows,
)

FORM = "Give it the columns `barcode` and `region`, and `section` if the run has several sections."
_BARCODE_HEADINGS = ("barcodes", "spot_name", "spot_id", "spot", "cell_id", "cell", "cell_name", "id")
_SECTION_HEADINGS = ("sample_name", "sample_id", "sample", "library_id", "orig_ident", "section_id", "batch")
_NOTES = re.compile(r"(note|remark|comment)s?")
_SAMPLED_LINES = 2_000


class LabelColumns(NamedTuple):
    lines: list[int]
    barcodes: list[str]
    regions: list[str]
    sections: list[str] | None
    warnings: list[str]


def read_label_columns(path: Path, barcodes: Collection[str], sections: list[str]) -> LabelColumns:
    """`barcodes` and `sections` are the run's."""
    text = read_text(path)
    table = find_table(
        path, text, lambda columns: "barcode" in columns and len(columns) > 1, SEPARATORS + " "
    )
    barcode = "barcode"
    if table is None:
        table, barcode = _by_content(path, text, barcodes)
    if (
        table.rows
        and is_total(" ".join(table.rows[-1].cells))
        and not _names_a_spot(table.rows[-1], barcodes)
    ):
        table = Table(path, table.columns, table.rows[:-1])
    if not table.rows:
        raise InputError(path, "it has a header but no rows.", "Add the rows under the header.")
    others = [name for name in table.columns if name not in (barcode, "")]
    section, warnings = _section_column(table, others, sections)
    others = [name for name in others if name != section]
    others = [name for name in others if not _NOTES.fullmatch(name)] or others
    if len(others) != 1 and "region" not in others:
        cause = f"it is unclear which column holds the regions; the candidates are {listing(others)}."
        raise InputError(path, cause, FORM)
    return LabelColumns(
        [row.line for row in table.rows],
        table.column(barcode),
        table.column("region" if "region" in others else others[0]),
        table.column(section) if section and not warnings else None,
        warnings,
    )


def _section_column(table: Table, others: list[str], sections: list[str]) -> tuple[str | None, list[str]]:
    """With a warning, the column is no region's but does not choose rows either."""
    if "section" in others:
        return "section", []
    if len(others) < 2:
        return None, []
    known = {name.casefold() for name in sections}
    for name in others:
        values = {value.casefold() for value in table.column(name)} - {""}
        is_named = name in _SECTION_HEADINGS
        if name != "region" and values and (values <= known or (is_named and values & known)):
            return name, []
    for name in (name for name in _SECTION_HEADINGS if name in others):
        values = set(table.column(name)) - {""}
        if len(sections) > 1 or len(values) != 1:
            return name, []
        return name, [
            f"{table.path.name} labels the sample {listing(values)}, which was taken for section "
            f"{sections[0]!r}. Slides share their barcodes, so check that it is."
        ]
    return None, []


def _by_content(path: Path, text: str, barcodes: Collection[str]) -> tuple[Table, str]:
    """The table, with a name for every column that may hold labels, and the name of its barcodes."""
    known = {barcode_key(barcode) for barcode in barcodes} | set(filter(None, map(sequence_of, barcodes)))

    def is_spot(cell: str) -> bool:
        return barcode_key(cell) in known or sequence_of(cell) in known

    def spots_among(rows: list[Row]) -> int:
        return sum(
            len(row.cells) > 1 and any(is_spot(cell) and " " not in cell for cell in row.cells)
            for row in rows
        )

    lines = text.split("\n")
    sample = lines[:: len(lines) // _SAMPLED_LINES + 1]
    found = {
        separator: spots_among(
            [row for line in sample for row in split_rows(path, [line], separator, check_quotes=False)]
        )
        for separator in SEPARATORS + " "
    }
    separator = max(found, key=found.__getitem__)
    if not found[separator]:
        first_line = text.strip().partition("\n")[0]
        cause = (
            f"no header was found, and no column holds barcodes such as {listing(list(barcodes)[:1])}; "
            f"it begins with {listing([first_line])}."
        )
        raise InputError(path, cause if first_line else "it is empty.", FORM)
    rows = list(split_rows(path, lines, separator))
    width = Counter(len(row.cells) for row in rows if len(row.cells) > 1).most_common(1)[0][0]
    columns, rows = _header_and_body(rows, width, is_spot)
    for row in rows:
        if len(row.cells) > len(columns):
            cause = f"line {row.line} has {len(row.cells)} cells, but the table has {len(columns)} columns."
            raise InputError(path, cause, "Put double quotes around a value that holds the separator.")
    table = Table(path, columns, rows)
    matches = {name: len(set(filter(is_spot, table.column(name)))) for name in columns}
    likely = [name for name in columns if 2 * matches[name] > max(matches.values())]
    named = [name for name in likely if name in _BARCODE_HEADINGS]
    if len({tuple(table.column(name)) for name in named or likely}) != 1:
        raise InputError(path, f"it is unclear which of {listing(likely)} holds the barcodes.", FORM)
    barcode = (named or likely)[0]
    kept = [
        "" if name != barcode and (name in likely or _numbers_rows(table, name)) else name for name in columns
    ]
    return Table(path, kept, rows), barcode


def _header_and_body(
    rows: list[Row], width: int, is_spot: Callable[[str], bool]
) -> tuple[list[str], list[Row]]:
    """Titles, a header and spots that QC removed may all stand above the first known spot."""
    first = next(at for at, row in enumerate(rows) if len(row.cells) > 1 and any(map(is_spot, row.cells)))
    labels = {cell for row in rows[first:] for cell in row.cells if cell}
    names = [""] * width
    start = first
    while start:
        cells = rows[start - 1].cells
        if any(sequence_of(cell) or cell in labels for cell in cells):
            start -= 1
            continue
        # R's write.table gives row names no heading.
        if len(cells) >= width - 1:
            names = [""] * (width - len(cells)) + [column_key(cell) for cell in cells]
        break
    header = rows[start - 1].cells if start else None
    unique = [
        name if name and names.count(name) == 1 else f"column {at + 1}" for at, name in enumerate(names)
    ]
    return unique, [row for row in rows[start:] if row.cells != header]


def _numbers_rows(table: Table, name: str) -> bool:
    cells = table.column(name)
    return name == table.columns[0] and all(map(str.isdigit, cells)) and len(set(cells)) == len(cells) > 1


def _names_a_spot(row: Row, barcodes: Collection[str]) -> bool:
    return any(sequence_of(cell) or (not cell.isdigit() and cell in barcodes) for cell in row.cells)
