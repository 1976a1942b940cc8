"""The TSV format of result tables: names stay text, in a spreadsheet and when read back."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.tables.catalogue import BY_PATH, KINDS
from svgmrf.tables.declaration import Kind, Table

# Above single precision, and far below any result's error.
_DIGITS = "%.8g"
_CELLS_PER_WRITE = 500_000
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
    step = max(1, _CELLS_PER_WRITE // max(1, guarded.shape[1]))
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        for start in range(0, max(1, len(guarded)), step):
            rows = _with_numbers_as_text(guarded.iloc[start : start + step])
            rows.to_csv(
                file, sep="\t", header=not start, index=False, float_format=_DIGITS, lineterminator="\n"
            )


def _with_numbers_as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """As pandas would write them, in a quarter of its time."""
    rows = rows.copy(deep=False)
    for place, dtype in enumerate(rows.dtypes):
        if isinstance(dtype, np.dtype) and dtype.kind == "f":
            values = rows.iloc[:, place].to_numpy()
            texts = np.array((f"{_DIGITS} " * len(values) % tuple(values.tolist())).split(), object)
            rows.isetitem(place, np.where(np.isnan(values), "", texts))
    return rows


def as_written(values: np.ndarray) -> np.ndarray:
    """The numbers as a table keeps them, so that a result follows from the tables before it exactly."""
    return np.array([float(_DIGITS % value) for value in np.ravel(values).tolist()]).reshape(np.shape(values))


def read_table(path: str | Path) -> pd.DataFrame:
    columns = pd.read_csv(path, sep="\t", nrows=0, encoding="utf-8").columns
    kinds = _kinds(BY_PATH.get("/".join(Path(path).parts[-2:])), columns)
    text = [column for column in columns if kinds[column] == "text"]
    table = pd.read_csv(
        path,
        sep="\t",
        encoding="utf-8",
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values={column: [""] for column in columns.drop(text)},
    )
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = _each_name(table[column], unguard)
    return _typed(table, kinds).rename(columns=unguard)


def conform(declared: Table, table: pd.DataFrame) -> pd.DataFrame:
    """`table` with the declared columns, in their order and of their kinds."""
    further = [name for name in table.columns if name not in declared.columns]
    missing = [name for name in declared.columns if name not in table.columns]
    if missing or (further and not declared.further):
        raise LookupError(f"{declared.path} lacks {missing}, and does not declare {further}")
    ordered = table[[*declared.columns, *further]].reset_index(drop=True)
    return _typed(ordered, _kinds(declared, ordered.columns))


def _kinds(declared: Table | None, columns: Iterable[str]) -> dict[str, Kind | None]:
    if declared is None:
        return {name: KINDS.get(name) for name in columns}
    found = {name: declared.columns.get(name, declared.further) for name in columns}
    return {name: column.kind if column else None for name, column in found.items()}


def _typed(table: pd.DataFrame, kinds: dict[str, Kind | None]) -> pd.DataFrame:
    """Also for a column that is empty or blank, whose values cannot show its kind."""
    typed = {}
    for name, column in table.items():
        if kinds[name] == "text":
            typed[name] = column.astype(object).where(column.notna(), "").astype(str)
        elif kinds[name] == "flag":
            typed[name] = column.astype("boolean" if column.isna().any() else bool)
        elif column.dtype == object and (table.empty or kinds[name] == "number"):
            # At another path, a declared name may stand for something else.
            with suppress(ValueError):
                typed[name] = column.astype(float)
    return table.assign(**typed)
