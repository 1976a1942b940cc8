"""The one reader for tables that people type, or save again from a spreadsheet or from R."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.text import listing, read_text
from svgmrf.support.limits import MAX_TEXT_BYTES

SEPARATORS = "\t,;|"
# How far down a header may stand, and how many cells a row may have: a GMT row holds a whole gene set.
TITLE_LINES = 50
_MOST_SEPARATORS = 250_000
_TOTAL = re.compile(
    r"[\s\"',;|]*((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|totale|totaal)"
    r"( (genes|cells|spots|rows|samples|sections))?( *([\t\"',;|:=(]|$)| +\d)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?inf) ?(%?)", re.IGNORECASE)
# In small letters, what stands for no value.
BLANK = {"", "na", "nan", "#n/a", "n/a"}
# What pandas and R put over row names or row numbers.
ROW_HEADINGS = ("", "unnamed_0", "x", "1", "v1", "index", "row", "rowname", "rownames", "row_names")
# Tried with the wrong separator, the header of a whole transcriptome is one cell.
csv.field_size_limit(MAX_TEXT_BYTES)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Rows of text under a header. Columns are named by `column_key`; an unnamed one is ''."""

    path: Path
    columns: list[str]
    rows: list[Row]

    def column(self, name: str) -> list[str]:
        if self.columns.count(name) > 1:
            raise InputError(self.path, f"it has two columns named {name!r}.", "Remove or rename one.")
        index = self.columns.index(name)
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows]


def column_key(name: str) -> str:
    """A column's name without letter case or punctuation: 'Bin um' and '#bin-µm' are both 'bin_um'."""
    return re.sub(r"[\W_]+", "_", name.casefold().replace("μ", "u")).strip("_")


def is_total(line: str) -> bool:
    """Whether this begins as the row that a spreadsheet adds under a table."""
    return bool(_TOTAL.match(line))


def number(cell: str) -> float | None:
    """With a decimal point or comma, or as a percentage. NaN for a blank, and None for other text."""
    if cell.lower() in BLANK:
        return float("nan")
    cell = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if cell.endswith((")", "-")):
        # Accountants' ways to write a negative number.
        cell = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", cell)
    found = _NUMBER.fullmatch(cell)
    return float(found[1]) / (100 if found[2] else 1) if found else None


def group_alike(columns: Sequence[Sequence[object]]) -> bool:
    """Whether all these columns sort the rows into the same groups, under whatever names."""
    together = len(set(zip(*columns, strict=True)))
    return all(len(set(column)) == together for column in columns)


def commonest_separator(lines: Sequence[str]) -> str:
    lines = [line for line in lines if not line.lstrip().startswith("#")]
    return max(SEPARATORS, key=lambda separator: sum(separator in line for line in lines))


def read_typed_table(path: Path, is_header: Callable[[list[str]], bool], header_help: str) -> Table:
    """The table under the first row whose column keys satisfy `is_header`."""
    text = read_text(path)
    table = find_table(path, text, is_header, SEPARATORS + " ")
    if table is None:
        first_line = text.strip().partition("\n")[0]
        cause = (
            f"no header was found; it begins with {listing([first_line])}." if first_line else "it is empty."
        )
        raise InputError(path, cause, header_help)
    if not table.rows:
        raise InputError(path, "it has a header but no rows.", "Add the rows under the header.")
    return table


def find_table(
    path: Path, text: str, is_header: Callable[[list[str]], bool], separators: str, *, row_names: bool = False
) -> Table | None:
    """R's write.table gives the first column no heading: row numbers, or with `row_names` any text."""
    found = find_rows(path, text, lambda cells: is_header([column_key(cell) for cell in cells]), separators)
    if not found:
        return None
    header, *rows = found
    # Files that were joined end to end repeat their header.
    rows = [row for row in rows if row.cells != header.cells]
    columns = [column_key(cell) for cell in header.cells]
    firsts = [row.cells[0] for row in rows if len(row.cells) == len(columns) + 1]
    is_named = all(map(str.isdigit, firsts)) or (row_names and len(set(firsts)) == len(firsts) > 2)
    if rows and len(firsts) == len(rows) and is_named:
        columns.insert(0, "")
    for row in rows:
        if len(row.cells) > len(columns):
            raise InputError(
                path,
                f"line {row.line} has {len(row.cells)} cells, but the header has {len(columns)}.",
                "Name every column, and put double quotes around a value that holds the separator.",
            )
    return Table(path, columns, rows)


def find_rows(path: Path, text: str, is_first: Callable[[list[str]], bool], separators: str) -> list[Row]:
    """The rows from the first that satisfies `is_first`, split at the separator that makes it do so.

    Whatever stands above that row is a title. Without such a row the list is empty.
    """
    lines = text.split("\n")
    filled = [number for number, line in enumerate(lines) if line.strip(SEPARATORS + ' "')]
    for separator in separators:
        for number in filled[:TITLE_LINES]:
            first = next(split_rows(path, [lines[number]], separator, number, check_quotes=False), None)
            if first and is_first(first.cells):
                return list(split_rows(path, lines[number:], separator, number))
    return []


def split_rows(
    path: Path, lines: Sequence[str], separator: str, skipped: int = 0, *, check_quotes: bool = True
) -> Iterator[Row]:
    """Rows of trimmed cells, without empty rows, comment lines or empty cells at the end."""
    if any(line.count(separator) > _MOST_SEPARATORS for line in lines):
        raise InputError(
            path, f"a line has over {_MOST_SEPARATORS:,} cells.", "Check that it is the right file."
        )
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for raw in reader:
            if check_quotes and any("\n" in cell for cell in raw):
                # The lenient reader lets an unclosed quote swallow the rows below it.
                quoted = lines[start : reader.line_num]
                list(csv.reader(quoted, delimiter=separator, skipinitialspace=True, strict=True))
            cells = [clean_cell(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (len(cells) == 1 and cells[0].startswith("#")):
                yield Row(skipped + start + 1, cells)
            start = reader.line_num
    except csv.Error as error:
        raise InputError(
            path,
            f"line {skipped + start + 1} has a double quote that is not closed ({error}).",
            "Close or remove the quote.",
        ) from error


def clean_cell(cell: str) -> str:
    cell = cell.strip()
    if cell.startswith("'"):
        # Imported late: it loads pandas, which the Snakefile should not pay for in every job.
        from svgmrf.tables import unguard

        return unguard(cell)
    # Exporters write ="007" to keep a spreadsheet from dropping the zeros.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
