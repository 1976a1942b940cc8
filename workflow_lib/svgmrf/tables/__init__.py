"""Result tables: their columns, their file format, and their shared forms."""

from typing import TYPE_CHECKING

from svgmrf.support.lazy import lazy_names

if TYPE_CHECKING:
    from svgmrf.tables.tsv import read_table, unguard, write_table

# The rules read the columns, under a Snakemake that may have no pandas.
__all__ = ["read_table", "unguard", "write_table"]
__getattr__, __dir__ = lazy_names(__name__, dict.fromkeys(__all__, "svgmrf.tables.tsv"))
