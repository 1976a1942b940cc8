"""Lists of genes."""

import re
from collections.abc import Mapping
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.tables import Row, commonest_separator, find_table, is_total, split_rows
from svgmrf.inputs.user_files.text import listing, read_text

# Where a table has several, they name the same genes, and the first is used. TF is the transferrin gene.
GENE_COLUMNS = (
    *("gene", "genes", "symbol", "symbols", "gene_symbol", "gene_symbols", "hgnc_symbol", "mgi_symbol"),
    *("official_gene_symbol", "genesymbol", "genesymbolmore1", "hugo_symbols", "marker_gene", "marker_genes"),
    *("gene_name", "gene_names", "gene_id", "gene_ids", "ensembl_id", "ensembl_gene_id", "featurename"),
    *("external_gene_name", "approved_symbol", "gene_stable_id", "ortholog_name", "feature_name", "features"),
    *("feature", "marker", "markers", "name", "names", "converted_alias"),
)
# Seurat's and limma's tables of results keep the genes in their row names.
_STATISTICS = {"p_val", "p_val_adj", "avg_log2fc", "logfc", "log2foldchange", "padj"}
# What g:Profiler and pandas write for a gene that has no name.
_NO_NAME = ("None", "nan", "N/A", "#N/A")
# What a spreadsheet makes of MARCH1, SEPT2, DEC1 and OCT4.
DATE = re.compile(
    r"\d\d?[-. ]+(mar|sept?|dec|oct)(-\d+)?|(mar|sep|dec|oct)-\d\d|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}",
    re.IGNORECASE,
)


class GeneSet(NamedTuple):
    description: str
    genes: frozenset[str]
    weights: Mapping[str, float] | None = None
    """Only spectra have them. The largest is 1."""


def read_genes(path: str | Path) -> tuple[list[str], list[str]]:
    """Distinct genes in the file's order (one a line, all on one line, or a table's column), and warnings."""
    path = Path(path)
    lines = read_text(path).split("\n")
    warnings = []
    for number, line in enumerate(lines):
        if is_total(line):
            warnings.append(f"Line {number + 1} of {path.name}, {listing([line.strip()])}, is no gene.")
            lines[number] = ""
    # `x` is R's heading for a vector.
    headings, text, separator = (*GENE_COLUMNS, "x"), "\n".join(lines), commonest_separator(lines)
    table = find_table(path, text, lambda keys: any(key in headings for key in keys), separator)
    table = table or find_table(
        path, text, lambda keys: not keys[0] and bool(_STATISTICS & {*keys}), separator
    )
    if table is None:
        rows = _without_header(path, list(split_rows(path, lines, separator)))
    else:
        column = table.column(next((key for key in headings if key in table.columns), ""))
        rows = [Row(row.line, [gene]) for row, gene in zip(table.rows, column, strict=True)]
    genes = dict.fromkeys(gene for row in rows for gene in checked_genes(path, row.line, row.cells))
    if not genes:
        raise InputError(path, "it lists no genes.", "Write one gene symbol or id a line.")
    return list(genes), warnings


def _without_header(path: Path, rows: list[Row]) -> list[Row]:
    rows = [row for row in rows if not row.cells[0].startswith("#")]
    # Genes have no spaces in their names, and titles do.
    listed = list(dropwhile(lambda row: any(" " in cell for cell in row.cells), rows))
    rows = listed or [Row(row.line, re.split(r"[\s,;]+", " ".join(row.cells))) for row in rows]
    wide = [row for row in rows if sum(map(bool, row.cells)) > 1]
    if wide and len(rows) > 1:
        raise InputError(
            path,
            f"line {wide[0].line} has several columns, and no header says which holds the genes.",
            "Head that column `gene`, or write one gene a line.",
        )
    return rows


def checked_genes(path: Path, line: int, cells: list[str]) -> list[str]:
    for cell in cells:
        if DATE.fullmatch(cell):
            raise InputError(
                path,
                f"line {line} has {cell!r}, a gene that a spreadsheet turned into a date.",
                "Type the symbol again, in a column that is formatted as text.",
            )
    return [cell for cell in cells if cell and cell not in _NO_NAME]
