"""Every result table, declared once. Reading, writing, `svgmrf.get` and docs/outputs.md follow these."""

from svgmrf.tables.columns import compare, hubs, networks, patients, programmes, regions
from svgmrf.tables.declaration import Kind, Table

# By the heading under which the manual lists them.
GROUPS: dict[str, list[Table]] = {
    "Regions, genes and cell types": regions.TABLES,
    "Programmes and coupled pairs": programmes.TABLES,
    "Networks": networks.TABLES,
    "Comparisons of regions": compare.TABLES,
    "Patients": patients.TABLES,
    "Hubs and terms": hubs.TABLES,
}
TABLES = {table.name: table for group in GROUPS.values() for table in group}
BY_PATH = {table.path: table for table in TABLES.values()}
# For a table that is not at its own path: the kind of a column, by its name.
KINDS: dict[str, Kind] = {
    **{name: column.kind for table in TABLES.values() for name, column in table.columns.items()},
    "symbol": "text",
    "method": "text",
    "genes": "text",
}
