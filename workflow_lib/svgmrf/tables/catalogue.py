"""Every result's tables, gathered from their homes. Reading, writing and publishing follow these."""

from importlib import import_module

from svgmrf.results import HOMES
from svgmrf.tables.declaration import Kind, Table

GROUPS: dict[str, list[Table]] = {home: import_module(f"svgmrf.results.{home}").TABLES for home in HOMES}
TABLES = {table.name: table for group in GROUPS.values() for table in group}
BY_PATH = {table.path: table for table in TABLES.values()}
# For a table that is not at its own path: the kind of a column, by its name.
KINDS: dict[str, Kind] = {
    **{name: column.kind for table in TABLES.values() for name, column in table.columns.items()},
    "symbol": "text",
    "method": "text",
    "genes": "text",
}
