"""What explains each edge. The marks are columns of the table of edges."""

from svgmrf.tables.declaration import Table

TABLES: list[Table] = []
