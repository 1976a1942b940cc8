"""Result tables: their columns, their file format, and their shared forms."""

from svgmrf.tables.tsv import read_table, unguard, write_table

__all__ = ["read_table", "unguard", "write_table"]
