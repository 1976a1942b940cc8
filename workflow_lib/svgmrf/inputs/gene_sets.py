"""The one reader of named sets of genes: vocabularies, sets to carry, and sets to test for enrichment."""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import dropwhile, zip_longest
from pathlib import Path
from typing import Any

from svgmrf.errors import InputError
from svgmrf.inputs.annotation import is_known_gene
from svgmrf.inputs.user_files.config_file import read_yaml
from svgmrf.inputs.user_files.gene_lists import GeneSet, checked_genes, read_genes
from svgmrf.inputs.user_files.marker_tables import (
    FORM,
    Member,
    marker_table,
    members,
    repeats,
    unknown_numbers_error,
)
from svgmrf.inputs.user_files.spectra import read_spectra
from svgmrf.inputs.user_files.tables import (
    BLANK,
    SEPARATORS,
    Row,
    column_key,
    commonest_separator,
    find_rows,
    is_total,
    number,
    split_rows,
)
from svgmrf.inputs.user_files.text import listing, read_text
from svgmrf.support.limits import MAX_GENE_SETS, check_limit

_TYPED_SET = re.compile(r"[-*\s]*([^:\t,;\"]+):\s+(\S.*)")
_GMT_HEADINGS = {"gene", "genes", "members", "gene1", "gene_1", "symbols", "gene_symbols"}
_GMT_FORM = "Write one gene set a line: its name, a description, then its genes, separated by tabs."
# Within an entry of MSigDB's JSON, or of a copy of our own vocabulary, only these are genes.
_GENE_FIELDS = ("genes", "markers", "geneSymbols", "defining", "supporting")
# Sets of this size that are all the same are rankings of every gene.
_RANKING = 30

GeneSets = tuple[dict[str, GeneSet], list[str]]


def read_gene_sets(path: str | Path) -> GeneSets:
    """The sets in the file's order, and warnings. One without genes is left out.

    A plain list of genes, or a test of one group, is one set that is named after the file.
    """
    path = Path(path)
    suffixes, text = {suffix.lower() for suffix in path.suffixes}, read_text(path)
    if suffixes & {".json", ".yaml", ".yml"} or text.lstrip().startswith("{"):
        return _gathered(path, _mapped(path, text))
    if ".gmt" in suffixes:
        return _gmt(path, text)
    if spectra := read_spectra(path, text):
        return spectra, []
    table = marker_table(path, text)
    found, warnings = members(table) if table else (_unheaded(path, text, is_gmx=".gmx" in suffixes), [])
    sets, others = _gathered(path, found)
    first, *rest = (own.genes for own in sets.values())
    if rest and len(first) >= _RANKING and all(genes == first for genes in rest):
        raise InputError(
            path,
            f"its sets are identical: each holds the same {len(first):,} genes, as a ranking of all does.",
            "Keep each set's leading genes, or give the table of `scanpy.get.rank_genes_groups_df`.",
        )
    return sets, warnings + others


def _gathered(path: Path, found: Iterable[Member], descriptions: dict[str, str] | None = None) -> GeneSets:
    """`descriptions` are a GMT file's, in which alone a whole number is a gene's id."""
    sets: dict[str, set[str]] = {}
    known: dict[str, list[str]] = {}
    lowered: set[str] = set()
    n_cells = n_others = 0
    for name, line, text in found:
        if text not in known:
            if text.lower() in BLANK or text == "-" or is_total(text):
                continue
            known[text] = [text] if descriptions and text.isdecimal() else _genes_in(path, line, text)
            lowered.update(gene for gene in known[text] if gene.endswith("-"))
        if not name:
            raise InputError(path, f"line {line} has {listing([text])} in a set that has no name.", FORM)
        n_cells, n_others = n_cells + 1, n_others + (not known[text])
        sets.setdefault(name, set()).update(known[text])
    check_limit(path, len(sets), MAX_GENE_SETS, "gene sets", "Keep the sets that you need.")
    named: dict[str, GeneSet] = {}
    for name, genes in sets.items():
        plain = unicodedata.normalize("NFC", " ".join(name.split()))
        if raised := frozenset(genes - lowered) | (named[plain].genes if plain in named else frozenset()):
            named[plain] = GeneSet((descriptions or {}).get(name, ""), raised)
    if not named or 2 * n_others > n_cells:
        raise InputError(path, "it holds no sets of gene symbols or Ensembl ids.", FORM)
    warning = f"The genes that {path.name} marks as down are left out: {listing(sorted(lowered), 4)}."
    return named, [warning] * bool(lowered)


def _genes_in(path: Path, line: int, text: str) -> list[str]:
    """Without Enrichr's weights and UCell's plus signs. A gene that is down keeps its minus."""
    checked_genes(path, line, [text])
    parts = [part.strip("[]'\"").removesuffix("+") for part in re.split(r"[\s,;|]+", text.replace("−", "-"))]
    genes = [part for part in checked_genes(path, line, parts) if number(part) is None and part != "-"]
    # Words with spaces between them are prose, unless they are genes that we know.
    is_prose = re.search(r"\w \w", text) and 2 * sum(map(is_known_gene, genes)) <= len(genes)
    return [] if is_prose else genes


def _gmt(path: Path, text: str) -> GeneSets:
    def is_set(cells: list[str]) -> bool:
        return len(cells) > 2 and not cells[0].startswith("#") and column_key(cells[2]) not in _GMT_HEADINGS

    # Descriptions hold commas, and so may a title: the separator is the one that the genes use.
    separator = "\t" if re.search(r"\t.*\t *[^\s]", text) else max(SEPARATORS, key=text.count)
    rows: dict[str, Row] = {}
    for row in find_rows(path, text, is_set, separator):
        name, *rest = row.cells
        if not name or (len(rest) < 2 and re.search(r"[,;\t].*[,;\t]", name)):
            cause = f"line {row.line} has no name, or another separator than the rest."
            raise InputError(path, cause, _GMT_FORM)
        is_filled = len(rest) > 1 and not (is_total(name) and not any(map(str.isalpha, "".join(rest[1:]))))
        if is_filled and set(rows.setdefault(name, row).cells[2:]) != set(rest[1:]):
            raise InputError(
                path, f"line {row.line} defines {name!r} again, with other genes.", "Rename one."
            )
    if not rows:
        raise InputError(path, "it holds no gene sets.", _GMT_FORM)
    found = (Member(name, row.line, cell) for name, row in rows.items() for cell in row.cells[2:])
    return _gathered(path, found, {name: row.cells[1] for name, row in rows.items()})


def _mapped(path: Path, text: str) -> Iterator[Member]:
    form = "Give each set's name a list of its genes."
    try:
        content: Any = json.loads(text)
    except RecursionError:
        raise InputError(path, "its values are nested too deeply.", form) from None
    except ValueError:
        content = read_yaml(path)
    for name, entry in content.items() if isinstance(content, dict) else ():
        parts = [entry[key] for key in _GENE_FIELDS if key in entry] if isinstance(entry, dict) else [entry]
        cells = [cell for part in parts for cell in (part if isinstance(part, list) else [part])]
        if (entry and not parts) or any(isinstance(cell, dict | list) for cell in cells):
            raise InputError(path, f"what it has under {listing([name])} is nested, and no list.", form)
        yield from (Member(name.strip(), 1, cell.strip()) for cell in cells if isinstance(cell, str))


def _unheaded(path: Path, text: str, *, is_gmx: bool) -> list[Member]:
    """Lines of `name: genes`, one list, pairs of a name and a gene, or a column or a row for each set."""
    lines = ["" if line.lstrip().startswith("#") else line for line in text.split("\n")]
    typed = [(at, _TYPED_SET.fullmatch(line)) for at, line in enumerate(lines, 1) if line.strip()]
    if 2 * sum(bool(match) for _, match in typed) > len(typed):
        return [Member(match[1].strip(), at, match[2]) for at, match in typed if match]
    rows = [row for row in split_rows(path, lines, commonest_separator(lines)) if not is_total(row.cells[0])]
    if 2 * sum(len(row.cells) > 1 for row in rows[:50]) < min(len(rows), 2):
        genes = read_genes(path)[0]
        is_headed = not is_known_gene(genes[0].rstrip("+-")) and any(map(is_known_gene, genes))
        name = genes.pop(0) if is_headed else path.name.partition(".")[0]
        return [Member(name, 1, gene) for gene in genes]
    rows = list(dropwhile(lambda row: sum(map(bool, row.cells)) < 2, rows))
    columns = [list(cells) for cells in zip_longest(*(row.cells[:200] for row in rows[:2_000]), fillvalue="")]
    if numeric := [own[0] for own in columns[1:] if _are_numbers(own[1:])]:
        raise unknown_numbers_error(path, numeric)
    rows = _without_row_numbers(rows)
    firsts, lasts = ([row.cells[at] for row in rows] for at in (0, -1))
    if all(len(row.cells) == 2 for row in rows) and repeats(lasts) and not repeats(firsts):
        return [Member(row.cells[-1], row.line, row.cells[0]) for row in rows]
    if len(rows) > 1 and (is_gmx or _has_sets_in_columns(path, rows)):
        header, *body = rows
        return [
            Member(name, row.line, cell)
            for row in body[is_gmx:]
            if row.cells != header.cells
            for name, cell in zip_longest(header.cells, row.cells, fillvalue="")
        ]
    # A GMT file under another name has a description before its genes.
    known = [[is_known_gene(cell) for cell in row.cells[1:3]] for row in rows if len(row.cells) > 2]
    is_gmt = 2 * sum(own[0] for own in known) < sum(own[1] for own in known)
    return [Member(row.cells[0], row.line, cell) for row in rows for cell in row.cells[1 + is_gmt :]]


def _are_numbers(cells: list[str]) -> bool:
    values = [number(cell) for cell in cells if cell.lower() not in BLANK]
    return bool(values) and None not in values


def _without_row_numbers(rows: list[Row]) -> list[Row]:
    """R and pandas write them. R's `write.table` gives them no cell in the header."""
    if len(rows) < 2 or not all(row.cells[0].isdigit() for row in rows[1:]):
        return rows
    header, body = rows[0], [Row(row.line, row.cells[1:] or [""]) for row in rows[1:]]
    if not header.cells[0]:
        return [Row(header.line, header.cells[1:]), *body]
    return [header, *body] if all(len(row.cells) == len(header.cells) for row in body) else rows


def _has_sets_in_columns(path: Path, rows: list[Row]) -> bool:
    """The names of the sets stand in the first row or the first column, whichever holds no genes."""
    first_row, first_column = rows[0].cells[1:], [row.cells[0] for row in rows[1:]]
    if repeats(first_column):
        return False
    body = [cell for row in rows[1:50] for cell in row.cells[1:] if cell.lower() not in BLANK]
    shapes, by_name = set(map(_shape, body)), 2 * sum(map(is_known_gene, body)) > len(body)

    def holds_genes(cells: list[str]) -> bool:
        cells = [cell for cell in cells if cell.lower() not in BLANK]
        alike = sum(is_known_gene(cell) if by_name else _shape(cell) in shapes for cell in cells)
        return 2 * alike >= max(len(cells), 1)

    if holds_genes(first_row) == holds_genes(first_column):
        raise InputError(path, "it is not clear whether its rows or its columns are the gene sets.", FORM)
    return holds_genes(first_column)


def _shape(name: str) -> str:
    """Genes of any one species are spelt alike: 'Sox2' and 'Actb1' are both 'Aa9'."""
    return re.sub("[0-9]+", "9", re.sub("[a-z]+", "a", re.sub("[A-Z]+", "A", name)))
