"""The TSV format of result tables: names stay text, in a spreadsheet and when read back."""

import re
from pathlib import Path

import pandas as pd

# Columns that hold names, which must never be parsed as numbers or as missing values.
_TEXT_COLUMN = re.compile(
    r"(region|gene)(_[ab])?|section|block|barcode|gene_id|symbol|genes|term|term_id|cell_type|kind|method"
)
_FLAG_COLUMN = re.compile(r"(\w+_)?is_\w+|unique|selected|chosen|eligible|depth_confounded")
# A spreadsheet runs a cell that starts with one of these. With the apostrophe, reading undoes writing.
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "'")


def _guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_START) else cell


def unguard(cell: str) -> str:
    """Remove the apostrophe that `write_table` put before a name that looks like a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_START) else cell


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    guarded = table.rename(columns=_guard)
    for column in guarded.select_dtypes(exclude=["number", "bool"]):
        guarded[column] = guarded[column].astype(object).map(_guard)
    guarded.to_csv(path, sep="\t", index=False, float_format="%.8g", lineterminator="\n", encoding="utf-8")


def read_table(path: str | Path) -> pd.DataFrame:
    columns = pd.read_csv(path, sep="\t", nrows=0, encoding="utf-8").columns
    text = [column for column in columns if _TEXT_COLUMN.fullmatch(column)]
    table = pd.read_csv(
        path,
        sep="\t",
        encoding="utf-8",
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values={column: [""] for column in columns if column not in text},
    )
    if table.empty:
        # With no rows to go by, pandas takes every column for text, and a flag could no longer select rows.
        return table.astype(
            {
                column: bool if _FLAG_COLUMN.fullmatch(column) else float
                for column in columns
                if column not in text
            }
        ).rename(columns=unguard)
    for column in table.select_dtypes(include="object"):
        table[column] = table[column].map(lambda cell: unguard(cell) if isinstance(cell, str) else cell)
    return table.rename(columns=unguard)
