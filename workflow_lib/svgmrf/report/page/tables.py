"""The tables that the page lets a reader filter, sort and download, and the packing of its data.

Data is deflated base64: small, and inert in HTML whatever names it holds.
"""

import base64
import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from svgmrf.report.declaration import Listing
from svgmrf.report.results import Results
from svgmrf.tables.catalogue import TABLES
from svgmrf.tables.declaration import Column

_DIGITS = {"decimal": 4, "share": 3, "integer": 0}
# Columns of text that hold genes or programmes, joined by `;`.
_NAMES = {"name", "genes", "label_genes", "markers", "programmes", "regulators", "targets", "factor"}
_NAMES |= {"ligand", "receptor"}


@dataclass(frozen=True)
class Table:
    file: str
    rows: pd.DataFrame
    total: int
    columns: Mapping[str, Column]

    @property
    def capped(self) -> bool:
        return len(self.rows) < self.total

    def packed(self) -> str:
        """Column by column, which deflates far better than row by row."""
        columns = [
            (key, _heading(key, self.columns[key]), _shown(key, self.columns[key])) for key in self.rows
        ]
        return pack_json(
            [
                {"key": key, "label": label, "kind": kind, "values": json_values(self.rows[key], kind)}
                for key, label, kind in columns
            ]
        )


def json_values(column: pd.Series, kind: str) -> list[Any]:
    if kind == "p":
        return [float(f"{p:.3g}") if p >= 0 else None for p in column.astype(float).tolist()]
    if kind in _DIGITS or kind == "flag":
        rounded = column.astype(float).round(_DIGITS.get(kind, 0)).to_numpy()
        values = rounded.astype(object)
        values[~np.isfinite(rounded)] = None
        return values.tolist()
    names = column.fillna("").astype(str)
    return (names.str.replace(r";(?! )", ", ", regex=True) if kind == "prose" else names).tolist()


def listed_tables(results: Results, listings: Mapping[str, Listing]) -> dict[str, Table]:
    listed = {}
    for name, listing in listings.items():
        rows = listing.rows(results) if listing.rows else results.table(listing.table)
        if rows is not None:
            declared, shown = TABLES[listing.table], rows[listing.columns.split()]
            blank = (shown.isna() | shown.eq("")).all() & bool(len(shown))
            columns = {**declared.columns, **listing.further}
            listed[name] = Table(declared.path, shown.loc[:, ~blank].head(listing.cap), len(rows), columns)
    return listed


def _heading(name: str, column: Column) -> str:
    return column.heading or re.sub(
        r"\b[ab]$", lambda side: side[0].upper(), name.replace("_", " ").capitalize()
    )


def _shown(name: str, column: Column) -> str:
    if column.kind == "text" and column.shown in (None, "prose") and name in _NAMES:
        return "names"
    if column.shown or column.kind == "flag":
        return column.shown or "flag"
    if column.kind == "number":
        return "p" if name in ("p", "adjusted_p") else "decimal"
    named = re.sub("_[ab]$", "", name)
    return named if named in ("region", "gene", "programme", "within") else "text"


def pack(raw: bytes) -> str:
    return base64.b64encode(zlib.compress(raw, level=3)).decode()


def pack_json(data: Any) -> str:
    return pack(json.dumps(data, separators=(",", ":"), allow_nan=False).encode())
