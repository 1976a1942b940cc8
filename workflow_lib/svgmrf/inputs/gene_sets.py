"""Named sets of genes, in the forms in which people keep their markers and signatures."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import dropwhile, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from svgmrf.errors import InputError
from svgmrf.inputs.annotation import is_known_gene
from svgmrf.inputs.user_files.gene_lists import GENE_COLUMNS, checked_genes, read_genes, read_gmt
from svgmrf.inputs.user_files.tables import SEPARATORS, Row, Table, find_table, is_total, split_rows
from svgmrf.inputs.user_files.text import read_text

# In order of preference. They cover msigdbr, decoupler, Seurat, scanpy, PanglaoDB, CellMarker and ScType.
_SET_COLUMNS = (
    *("set", "set_name", "gene_set", "geneset", "gene_set_name", "gs_name", "signature", "cell_type"),
    *("celltype", "cell_types", "cell_name", "cellname", "label", "term", "pathway", "programme", "program"),
    *(
        "module",
        "state",
        "annotation",
        "cluster",
        "group",
        "population",
        "type",
        "category",
        "source",
        "name",
    ),
)
_MEMBER_COLUMNS = (
    *("official_gene_symbol", "genesymbol", "genesymbolmore1", "hugo_symbols", "marker_gene", "marker_genes"),
    *GENE_COLUMNS,
    *("target", "members"),
)
# In a table of test results, only the raised and significant genes are markers.
_EFFECT_COLUMNS = ("avg_log2fc", "avg_logfc", "logfoldchanges", "log2foldchange", "logfc", "weight", "mor")
_ADJUSTED_P_COLUMNS, _SIGNIFICANT = ("p_val_adj", "pvals_adj", "padj"), 0.05
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_TYPED_SET = re.compile(r"[-*\s]*([^:\t,;\"]+):\s+(\S.*)")
_PADDING = ("NA", "na", "NaN", "nan", "-")
_FORM = "Write a table with the columns `set` and `gene`, and one row for each gene of each set."


class _Cell(NamedTuple):
    """Some genes of one set."""

    name: str
    line: int
    text: str


def read_gene_sets(path: str | Path) -> dict[str, list[str]]:
    """Each set's distinct genes. Sets come in the file's order, and one without genes is left out.

    The file is a GMT or GMX file, a table of sets and genes, a table with one column or one row for each set,
    lines of `name: genes`, or a JSON or YAML mapping. A plain list of genes is one set, named after the file.
    """
    path = Path(path)
    suffixes, text = {suffix.lower() for suffix in path.suffixes}, read_text(path)
    cells: Iterable[_Cell]
    if suffixes & {".json", ".yaml", ".yml"} or text.lstrip().startswith("{"):
        cells = _mapped(path, text)
    elif table := find_table(path, text, _is_long_header, SEPARATORS + " "):
        cells = _long(table)
    elif ".gmt" in suffixes:
        return {name: sorted(entry.genes) for name, entry in read_gmt(path).items()}
    else:
        cells = _unheaded(path, text, is_gmx=".gmx" in suffixes)
    return _gathered(path, cells)


def _gathered(path: Path, cells: Iterable[_Cell]) -> dict[str, list[str]]:
    sets: dict[str, dict[str, None]] = {}
    n_cells = n_others = 0
    for name, line, text in cells:
        if not text or text in _PADDING or is_total(name) or is_total(text):
            continue
        name = unicodedata.normalize("NFC", " ".join(name.split()))
        if not name:
            raise InputError(path, f"line {line} has {text[:80]!r} in a set that has no name.", _FORM)
        checked_genes(path, line, [text])
        parts = checked_genes(path, line, [part.strip("[]'\"") for part in re.split(r"[\s,;|]+", text)])
        genes = [part for part in parts if not _NUMBER.fullmatch(part)]
        n_cells += 1
        # Words with spaces between them are prose, unless they are genes that we know.
        if not genes or (re.search(r"\w \w", text) and 2 * sum(map(is_known_gene, genes)) <= len(genes)):
            n_others += 1
        else:
            sets.setdefault(name, {}).update(dict.fromkeys(genes))
    if not sets or 2 * n_others > n_cells:
        raise InputError(path, "it holds no sets of gene symbols or Ensembl ids.", _FORM)
    return {name: list(genes) for name, genes in sets.items()}


def _mapped(path: Path, text: str) -> Iterator[_Cell]:
    try:
        content = json.loads(text)
    except ValueError:
        try:
            content = yaml.load(text, yaml.BaseLoader)  # every value stays text
        except yaml.YAMLError as error:
            raise InputError(path, f"it is neither JSON nor YAML ({error}).", _FORM) from error
    for name, entry in content.items() if isinstance(content, dict) else ():
        for genes in _texts(entry):
            yield _Cell(name.strip(), 1, genes)


def _texts(entry: Any) -> list[str]:
    """Within an entry of MSigDB's JSON, or of a copy of our own vocabulary, only some fields are genes."""
    fields = ("genes", "markers", "geneSymbols", "defining", "supporting")
    parts = [entry.get(field) for field in fields] if isinstance(entry, dict) else [entry]
    lists = [part if isinstance(part, list) else [part] for part in parts]
    return [text.strip() for own in lists for text in own if isinstance(text, str)]


def _long_columns(columns: list[str]) -> tuple[str | None, str | None]:
    names = _first_of(_SET_COLUMNS, columns)
    return names, _first_of(_MEMBER_COLUMNS, [column for column in columns if column != names])


def _is_long_header(columns: list[str]) -> bool:
    # A GMT file may be headed "name, description, genes", and its rows are longer than that.
    return all(_long_columns(columns)) and columns[:2] != ["name", "description"]


def _first_of(wanted: Iterable[str], columns: list[str]) -> str | None:
    return next((column for column in wanted if column in columns), None)


def _long(table: Table) -> Iterator[_Cell]:
    names, genes = (table.column(str(column)) for column in _long_columns(table.columns))
    effects, adjusted = _numbers(table, _EFFECT_COLUMNS), _numbers(table, _ADJUSTED_P_COLUMNS)
    name = ""
    for row, own, text, effect, p in zip(table.rows, names, genes, effects, adjusted, strict=True):
        name = own or name  # Merged cells name a set in its first row only.
        if not (effect <= 0 or p >= _SIGNIFICANT):
            yield _Cell(name, row.line, text)


def _numbers(table: Table, wanted: Iterable[str]) -> list[float]:
    """NaN where there is no such column, or no number."""
    column = _first_of(wanted, table.columns)
    cells = (
        [cell.replace("\N{MINUS SIGN}", "-") for cell in table.column(column)]
        if column
        else [""] * len(table.rows)
    )
    return [float(cell.replace(",", ".") if _NUMBER.fullmatch(cell) else "nan") for cell in cells]


def _unheaded(path: Path, text: str, *, is_gmx: bool) -> list[_Cell]:
    lines = ["" if line.lstrip().startswith("#") else line for line in text.split("\n")]
    typed = [(number, _TYPED_SET.fullmatch(line)) for number, line in enumerate(lines, 1) if line.strip()]
    if 2 * sum(bool(match) for _, match in typed) > len(typed):
        return [_Cell(match[1].strip(), number, match[2]) for number, match in typed if match]
    separator = max(SEPARATORS, key=lambda separator: sum(separator in line for line in lines))
    rows = [row for row in split_rows(path, lines, separator) if not is_total(row.cells[0])]
    if 2 * sum(len(row.cells) > 1 for row in rows[:50]) < min(len(rows), 2):
        genes = read_genes(path)[0]
        is_headed = not is_known_gene(genes[0]) and any(map(is_known_gene, genes))
        name = genes.pop(0) if is_headed else path.name.partition(".")[0]
        return [_Cell(name, 1, gene) for gene in genes]
    rows = _without_row_numbers(list(dropwhile(lambda row: sum(map(bool, row.cells)) < 2, rows)))
    if all(len(row.cells) == 2 for row in rows) and _repeats([row.cells[1] for row in rows]) > _repeats(
        [row.cells[0] for row in rows]
    ):
        return [_Cell(row.cells[1], row.line, row.cells[0]) for row in rows]
    if len(rows) > 1 and (is_gmx or _has_sets_in_columns(path, rows)):
        header, *body = rows
        return [
            _Cell(name, row.line, cell)
            for row in body[is_gmx:]
            if row.cells != header.cells
            for name, cell in zip_longest(header.cells, row.cells, fillvalue="")
        ]
    # A GMT file under another name has a description before its genes.
    known = [[is_known_gene(cell) for cell in row.cells[1:]] for row in rows if len(row.cells) > 2]
    is_gmt = any(map(any, known)) and 2 * sum(own[0] for own in known) < sum(own[1] for own in known)
    return [_Cell(row.cells[0], row.line, cell) for row in rows for cell in row.cells[1 + is_gmt :]]


def _without_row_numbers(rows: list[Row]) -> list[Row]:
    """R and pandas write them. R's `write.table` gives them no cell in the header."""
    if len(rows) < 2 or not all(row.cells[0].isdigit() for row in rows[1:]):
        return rows
    header, body = rows[0], [Row(row.line, row.cells[1:] or [""]) for row in rows[1:]]
    if not header.cells[0]:
        return [Row(header.line, header.cells[1:]), *body]
    return [header, *body] if all(len(row.cells) == len(header.cells) for row in body) else rows


def _has_sets_in_columns(path: Path, rows: list[Row]) -> bool:
    """The names of the sets stand in the first row or the first column, whichever is less like genes."""
    first_row, first_column = rows[0].cells[1:], [row.cells[0] for row in rows[1:]]
    if _repeats(first_column):
        return False
    body = [cell for row in rows[1:] for cell in row.cells[1:] if cell and cell not in _PADDING]
    shapes = Counter(map(_shape, body))
    by_name = 2 * sum(map(is_known_gene, body)) > len(body)

    def likeness(cells: list[str]) -> float:
        cells = [cell for cell in cells if cell and cell not in _PADDING]
        alike = [is_known_gene(cell) if by_name else _shape(cell) in shapes for cell in cells]
        return sum(alike) / max(len(cells), 1)

    across, down = likeness(first_row), likeness(first_column)
    if across == down:
        raise InputError(path, "it is not clear whether its rows or its columns are the gene sets.", _FORM)
    return across < down


def _repeats(cells: list[str]) -> bool:
    """A column whose names each stand twice, on average, names sets."""
    names = [cell for cell in cells if cell and cell not in _PADDING]
    return 0 < 2 * len(set(names)) <= len(names)


def _shape(name: str) -> str:
    """Genes of any one species are spelt alike: 'Sox2' and 'Actb1' are both 'Aa9'."""
    return re.sub("[0-9]+", "9", re.sub("[a-z]+", "a", re.sub("[A-Z]+", "A", name)))
