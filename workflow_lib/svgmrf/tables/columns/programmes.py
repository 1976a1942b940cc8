"""The tables of programmes."""

from svgmrf.tables.declaration import Table

TABLES: list[Table] = []
