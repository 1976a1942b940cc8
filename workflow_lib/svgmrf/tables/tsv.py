"""The TSV format of result tables: names stay text, in a spreadsheet and when read back."""

import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

# Columns that hold names, which must never be parsed as numbers or as missing values.
_TEXT_COLUMN = re.compile(
    r"(region|gene)(_[ab])?|section|block|barcode|gene_id|symbol|genes|term|term_id|cell_type|kind|method"
)
_FLAG_COLUMN = re.compile(r"(\w+_)?is_\w+|unique|selected|chosen|eligible|depth_confounded")
# A spreadsheet runs a cell that starts with one of these. With the apostrophe, reading undoes writing.
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "'")


def _guard(cell: str) -> str:
    return f"'{cell}" if cell.startswith(_FORMULA_START) else cell


def unguard(cell: str) -> str:
    """Remove the apostrophe that `write_table` put before a name that looks like a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_START) else cell


def _each_name(column: pd.Series, change: Callable[[str], str]) -> pd.Series:
    """Looks at each distinct name once: a table has few names, and may have a million rows."""
    changes = {
        name: change(name) for name in column.unique() if isinstance(name, str) and change(name) != name
    }
    return column.astype(object).map(lambda name: changes.get(name, name)) if changes else column


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    guarded = table.rename(columns=_guard)
    for column in guarded.select_dtypes(exclude=["number", "bool"]):
        guarded[column] = _each_name(guarded[column], _guard)
    guarded.to_csv(path, sep="\t", index=False, float_format="%.8g", lineterminator="\n", encoding="utf-8")


def read_table(path: str | Path) -> pd.DataFrame:
    columns = pd.read_csv(path, sep="\t", nrows=0, encoding="utf-8").columns
    text = [column for column in columns if _TEXT_COLUMN.fullmatch(column)]
    others = columns.drop(text)
    table = pd.read_csv(
        path,
        sep="\t",
        encoding="utf-8",
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values={column: [""] for column in others},
    )
    if table.empty:
        # With no rows to go by, pandas takes every column for text, and a flag could no longer select rows.
        table = table.astype({column: bool if _FLAG_COLUMN.fullmatch(column) else float for column in others})
    for column in table.select_dtypes(include="object"):
        table[column] = _each_name(table[column], unguard)
    return table.rename(columns=unguard)
