"""The tables of patients."""

from svgmrf.tables.declaration import Table

TABLES: list[Table] = []
