"""Lists of genes, and gene sets in the GMT format."""

import logging
import re
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.tables import (
    SEPARATORS,
    Row,
    column_key,
    find_rows,
    find_table,
    is_total,
    split_rows,
)
from svgmrf.inputs.user_files.text import listing, read_text

# In order of preference. `x` is R's heading for a vector. TF is no heading: it is the transferrin gene.
GENE_COLUMNS = (
    *("gene", "genes", "symbol", "symbols", "gene_symbol", "gene_symbols", "hgnc_symbol", "mgi_symbol"),
    *("gene_name", "gene_names", "gene_id", "gene_ids", "ensembl_id", "ensembl_gene_id"),
    *("external_gene_name", "approved_symbol", "gene_stable_id", "ortholog_name", "feature_name", "features"),
    *("feature", "marker", "markers", "name", "names", "converted_alias", "x"),
)
# Seurat's and limma's tables of results keep the genes in their row names.
_STATISTICS = {"p_val", "p_val_adj", "avg_log2fc", "logfc", "log2foldchange", "padj"}
# What g:Profiler and pandas write for a gene that has no name.
_NO_NAME = ("None", "nan", "N/A", "#N/A")
_GMT_HEADINGS = {"gene", "genes", "members", "gene1", "gene_1", "symbols", "gene_symbols"}
# What a spreadsheet makes of MARCH1, SEPT2, DEC1 and OCT4.
_DATE = re.compile(
    r"\d\d?[-. ]+(mar|sept?|dec|oct)(-\d+)?|(mar|sep|dec|oct)-\d\d|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}",
    re.IGNORECASE,
)
_GMT_FORM = "Write one gene set a line: its name, a description, then its genes, separated by tabs."


class GeneSet(NamedTuple):
    description: str
    genes: frozenset[str]


def read_gene_list(path: str | Path) -> list[str]:
    """The genes of `read_genes`, whose warnings go to the logger."""
    genes, warnings = read_genes(path)
    for warning in warnings:
        logging.getLogger(__name__).warning(warning)
    return genes


def read_genes(path: str | Path) -> tuple[list[str], list[str]]:
    """Distinct genes in the file's order (one a line, all on one line, or a table's column), and warnings."""
    path = Path(path)
    lines = read_text(path).split("\n")
    warnings = []
    for number, line in enumerate(lines):
        if is_total(line):
            warnings.append(f"Line {number + 1} of {path.name}, {listing([line.strip()])}, is no gene.")
            lines[number] = ""
    text = "\n".join(lines)
    lines = [line for line in lines if not line.lstrip().startswith("#")]
    separator = max(SEPARATORS, key=lambda separator: sum(separator in line for line in lines))
    table = find_table(path, text, _is_header, separator) or find_table(
        path, text, _has_statistics, separator
    )
    if table is None:
        rows = _without_header(path, list(split_rows(path, text.split("\n"), separator)))
    else:
        column = table.column(next((key for key in GENE_COLUMNS if key in table.columns), ""))
        rows = [Row(row.line, [gene]) for row, gene in zip(table.rows, column, strict=True)]
    genes = dict.fromkeys(gene for row in rows for gene in checked_genes(path, row.line, row.cells))
    if not genes:
        raise InputError(path, "it lists no genes.", "Write one gene symbol or id a line.")
    return list(genes), warnings


def _is_header(columns: list[str]) -> bool:
    return any(key in GENE_COLUMNS for key in columns)


def _has_statistics(columns: list[str]) -> bool:
    return columns[0] == "" and bool(_STATISTICS.intersection(columns))


def read_gmt(path: str | Path) -> dict[str, GeneSet]:
    """Gene sets by name, in the file's order. A set without genes is left out."""
    path = Path(path)
    text = read_text(path)
    # Descriptions hold commas, and so may a title: the separator is the one that the genes use.
    separator = "\t" if re.search(r"\t.*\t *[^\s]", text) else max(SEPARATORS, key=text.count)
    sets: dict[str, GeneSet] = {}
    for line, (name, *rest) in find_rows(path, text, _is_gene_set, separator):
        if not name or (len(rest) < 2 and re.search(r"[,;\t].*[,;\t]", name)):
            raise InputError(path, f"line {line} has no name, or another separator than the rest.", _GMT_FORM)
        if is_total(name) and not any(cell[:1].isalpha() for cell in rest[1:]):
            continue
        # Enrichr writes a weight after each gene, and people list all genes in one cell.
        cells = [
            part.strip() for cell in rest[1:] for part in re.split("[,;]", re.sub(r",[\d.]+$", "", cell))
        ]
        genes = frozenset(checked_genes(path, line, cells))
        if genes and sets.setdefault(name, GeneSet(rest[0], genes)).genes != genes:
            raise InputError(path, f"line {line} defines {name!r} again, with other genes.", "Rename one.")
    if not sets:
        raise InputError(path, "it holds no gene sets.", _GMT_FORM)
    return sets


def _is_gene_set(cells: list[str]) -> bool:
    return len(cells) > 2 and not cells[0].startswith("#") and column_key(cells[2]) not in _GMT_HEADINGS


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
        if _DATE.fullmatch(cell):
            raise InputError(
                path,
                f"line {line} has {cell!r}, a gene that a spreadsheet turned into a date.",
                "Type the symbol again, in a column that is formatted as text.",
            )
    return [cell for cell in cells if cell and cell not in _NO_NAME]
