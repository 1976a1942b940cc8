"""The programme file, and the other files that programmes can be carried from.

The file is one table with a row for each member, and no line above its header, so that R and spreadsheets
open it as it is. What holds for a whole programme, or for the file, is repeated in each row.
"""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.gene_sets import read_gene_sets
from svgmrf.inputs.user_files.gene_lists import checked_genes
from svgmrf.inputs.user_files.tables import SEPARATORS, Row, Table, find_table, is_total, split_rows
from svgmrf.inputs.user_files.text import listing, read_text
from svgmrf.tables.declaration import SPOT
from svgmrf.tables.tsv import write_table
from svgmrf.tissue.spots import display_order

FORMAT_VERSION = 1
FORMAT = f"svgmrf programmes {FORMAT_VERSION}"
NUMBERS = ["loading", "map_weight", "gene_coherence", "coherence", "coherence_se", "stability"]
COLUMNS = [
    "programme",
    "label",
    "gene",
    "gene_id",
    *NUMBERS,
    "related",
    "gene_as_text",
    "species",
    "measured_in",
    "format",
]
# A spreadsheet with decimal commas takes a point before exactly three digits for a separator of thousands.
DECIMALS = 4

_NEEDED = ["programme", "gene", "loading", "gene_coherence", "coherence", "coherence_se", "format"]
_OF_A_PROGRAMME = ["label", "coherence", "coherence_se", "stability", "related"]
# Names that a spreadsheet in some language takes for a date or a number, as SEPT2, MARCH1 and 2310009E13.
_AT_RISK = re.compile(
    r"(jan|feb|ma[iry]|mrz|a[bpv]r|ju[nl]|a[ug][go]|se[pt]|o[ck]t|nov|d[ei][cz])[a-z]*[-. ]?\d+"
    r"|[-+\d.,/: ]+(e[-+]?\d+)?|true|false|na|nan",
    re.IGNORECASE,
)
_AS_TEXT = "gene_"
_BLANK = {"", "na", "nan", "#n/a", "n/a"}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(%?)", re.IGNORECASE)
SOURCES = (
    "Give a file that `sv.save_programmes` or a run wrote (programmes/programme_file.tsv), a result folder, "
    "gene sets (GMT, or the columns `set` and `gene`), or cNMF's table of spectra."
)
_COPY_AGAIN = "Copy the file again from the run that wrote it. In a spreadsheet, import every column as text."

# Spectra give every gene a weight. As many members are taken as a programme of ours can have, down to a
# third of the fifth largest weight, since one or two abundant genes may stand far above the rest.
_MOST_MEMBERS, _LEADING_GENES, _MEMBER_SHARE = 50, 5, 1 / 3
_SAMPLED_CELLS = 20


def programme_rows(members: pd.DataFrame) -> pd.DataFrame:
    """With every column of the file, blank where `members` lacks it, and in the file's order."""
    table = members.reindex(columns=COLUMNS)
    text = [column for column in COLUMNS if column not in NUMBERS]
    table[text] = table[text].astype(object).where(table[text].notna(), "").astype(str)
    table[NUMBERS] = table[NUMBERS].astype(float).round(DECIMALS) + 0.0  # no negative zero
    table["format"] = FORMAT
    table["gene_id"] = table["gene_id"].where(table["gene_id"] != table["gene"], "")
    table["gene_as_text"] = [_AS_TEXT + gene if _AT_RISK.fullmatch(gene) else "" for gene in table["gene"]]
    place = {name: number for number, name in enumerate(display_order(table["programme"]))}
    order = np.lexsort((table["gene"], -table["loading"].fillna(0), table["programme"].map(place)))
    return table.iloc[order].reset_index(drop=True)


def set_rows(sets: Mapping[str, Iterable[str]]) -> pd.DataFrame:
    """Gene sets as programmes whose members count alike, and that have no home."""
    if taken := set(SPOT) & set(sets):
        raise InputError(f"the set {min(taken)!r}", "a column of the scores has that name.", "Rename it.")
    rows = [
        (str(name), str(name), str(gene)) for name, genes in sets.items() for gene in dict.fromkeys(genes)
    ]
    return programme_rows(pd.DataFrame(rows, columns=["programme", "label", "gene"]))


def write_programmes(programmes: pd.DataFrame, path: Path) -> None:
    numbers = {
        column: [f"{value:.{DECIMALS}f}" if value == value else "" for value in programmes[column]]
        for column in NUMBERS
    }
    # As objects that are no text, numbers escape the apostrophe that a name with a leading minus gets.
    table = programmes.assign(
        **{name: [text and Decimal(text) for text in own] for name, own in numbers.items()}
    )
    try:
        write_table(table, path)
    except OSError as error:
        raise InputError(
            path, f"it cannot be written ({error}).", "Name a file in a folder of yours."
        ) from None


def folder_file(folder: Path) -> Path:
    """A result folder's programme file. Of an earlier release, which wrote none, its table of members."""
    found = [
        path for name in ("programme_file", "genes") if (path := folder / f"programmes/{name}.tsv").is_file()
    ]
    if not (folder / "run.json").is_file():
        raise InputError(folder, "this folder holds no finished run: it has no run.json.", SOURCES)
    if not found:
        remedy = "Run `svgmrf run` on its sections again, with `programmes.enabled` on."
        raise InputError(folder, "its run has no programmes.", remedy)
    if found[0].name == "genes.tsv" and not (folder / "results.h5ad").is_file():
        remedy = "Restore that file, or carry its programmes/genes.tsv as plain gene sets."
        raise InputError(folder, "it lacks results.h5ad, from which coherence at home is measured.", remedy)
    return found[0]


def read_programmes(path: str | Path) -> pd.DataFrame:
    """A programme file, cNMF's spectra or gene sets, each as the rows of a programme file."""
    path = Path(path)
    text = read_text(path)
    # First, since a row of spectra is too long to be tried with the wrong separator.
    if (spectra := _spectra(path, text)) is not None:
        return spectra
    if table := find_table(path, text, _is_programme_header, SEPARATORS + " "):
        return _programme_file(table)
    if FORMAT.rpartition(" ")[0] in text:
        raise InputError(path, "it is a programme file whose header is missing or changed.", _COPY_AGAIN)
    try:
        sets = read_gene_sets(path)
    except InputError as error:
        cause = f"it is no programme file, and cannot be read as gene sets: {error.cause}"
        raise InputError(path, cause, f"{error.remedy} Or: {SOURCES}") from None
    if _has_headings_for_sets(path, text, sets):
        raise InputError(path, "it is a table of numbers, but no programme file and no gene sets.", SOURCES)
    return set_rows(sets)


def no_shared_gene(source: str | Path, programmes: pd.DataFrame, var: pd.DataFrame) -> InputError:
    return InputError(
        source,
        f"it shares no gene with the data. It names {listing(programmes['gene'].unique()[:4])}, and the data "
        f"has {listing(var['gene'][:4])}.",
        f"Both need symbols or Ensembl ids, of human or mouse if the species differ. {SOURCES}",
    )


def _has_headings_for_sets(path: Path, text: str, names: Iterable[str]) -> bool:
    """A table of results can pass for gene sets in rows or in columns, with its headings as their names."""
    lines = text.strip().split("\n")[:_SAMPLED_CELLS]
    separator = max(SEPARATORS, key=lines[0].count)
    header, *body = [row.cells for row in split_rows(path, lines, separator, check_quotes=False)] or [[]]
    has_numbers = any(
        body and all(_holds_numbers(row[place : place + 1]) for row in body) and not _holds_numbers([heading])
        for place, heading in enumerate(header)
        if place
    )
    return has_numbers and not set(header).isdisjoint(names)


def _is_programme_header(columns: list[str]) -> bool:
    return "gene_coherence" in columns or {"programme", "format"} <= set(columns)


def _programme_file(table: Table) -> pd.DataFrame:
    path = table.path
    rows = [row for row in table.rows if not (is_total(row.cells[0]) and FORMAT[:6] not in str(row.cells))]
    table = Table(path, table.columns, rows)
    _check_version(table)
    if missing := [column for column in _NEEDED if column not in table.columns]:
        raise InputError(path, f"this programme file lacks the column {listing(missing)}.", _COPY_AGAIN)
    if not rows:
        raise InputError(path, "it lists no programme, as its run found none.", "Carry another study's.")
    cells = pd.DataFrame({name: table.column(name) for name in COLUMNS if name in table.columns})
    cells = cells.reindex(columns=COLUMNS, fill_value="")
    # R writes NA in a column that was wholly blank.
    optional = ["label", "gene_id", "related", "species", "measured_in", "gene_as_text"]
    cells[optional] = cells[optional].mask(cells[optional] == "NA", "")
    is_spelt_out = cells["gene_as_text"].str.startswith(_AS_TEXT)
    cells["gene"] = cells["gene"].mask(is_spelt_out, cells["gene_as_text"].str[len(_AS_TEXT) :])
    for row, programme, gene in zip(rows, cells["programme"], cells["gene"], strict=True):
        if not (programme and checked_genes(path, row.line, [gene])):
            raise InputError(path, f"line {row.line} names no programme, or no gene.", _COPY_AGAIN)
    for column in NUMBERS:
        cells[column] = [
            _share(path, row, column, cell) for row, cell in zip(rows, cells[column], strict=True)
        ]
    cells = cells.drop_duplicates()
    kinds = cells.groupby("programme")[_OF_A_PROGRAMME].nunique().max(axis=1)
    mixed = {*kinds.index[kinds > 1], *cells["programme"][cells.duplicated(["programme", "gene"])]}
    if mixed:
        raise InputError(
            path,
            f"the rows of programme {listing(display_order(mixed))} disagree, as when two files are joined.",
            "Give each programme a name of its own, and the same label and coherence in all its rows.",
        )
    cells[_OF_A_PROGRAMME] = cells.groupby("programme")[_OF_A_PROGRAMME].transform("first")
    return programme_rows(cells)


def _check_version(table: Table) -> None:
    for row, cell in zip(
        table.rows, table.column("format") if "format" in table.columns else [], strict=False
    ):
        version = re.fullmatch(r"svgmrf programmes (\d+)", " ".join(cell.lower().split()))
        if not version:
            cause = f"line {row.line} is cut short, or its `format` is not {FORMAT!r}."
            raise InputError(table.path, cause, _COPY_AGAIN)
        if int(version[1]) > FORMAT_VERSION:
            cause = f"it has format version {version[1]}, from a later release of svgmrf."
            raise InputError(table.path, cause, "Upgrade svgmrf.")


def _number(cell: str) -> float | None:
    """With a decimal point or comma, or as a percentage. NaN for a blank, and None for other text."""
    if cell.lower() in _BLANK:
        return np.nan
    cell = re.sub(r"^\((.*)\)$", r"-\1", cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    found = _NUMBER.fullmatch(re.sub(r"^(.*\d)-$", r"-\1", cell))
    return float(found[1]) / (100 if found[2] else 1) if found else None


def _share(path: Path, row: Row, column: str, cell: str) -> float:
    """Every number of the file is about a correlation in size, so one that lost its point is told at once."""
    value = _number(cell)
    if value is None or abs(value) >= 10:
        cause = f"line {row.line} has {listing([cell])} as its `{column}`, which is no number from -1 to 1."
        raise InputError(path, cause, _COPY_AGAIN)
    return value


def _spectra(path: Path, text: str) -> pd.DataFrame | None:
    """A matrix with a row for each programme, as cNMF writes it, or with a column. Otherwise None."""
    lines = text.split("\n")
    filled = [line for line in lines if line.strip()]
    last = filled[len(filled) // 2] if filled else ""
    separator = next((separator for separator in "\t;," if separator in last), None)
    if separator is None or not _holds_numbers(last.replace('"', "").split(separator)[1:]):
        return None
    rows = [row for row in split_rows(path, lines, separator) if len(row.cells) > 1]
    header, *body = [row for row in rows if not is_total(row.cells[0])]
    if not body or not all(_holds_numbers(row.cells[1:]) for row in body):
        return None
    width = max(len(row.cells) for row in body) - 1
    # R gives the rows' names no heading.
    across, down = header.cells[-width:], [row.cells[0] for row in body]
    values = np.array([_numbers(path, row, width) for row in body])
    if len(across) < width or "" in across or max(values.shape) < _LEADING_GENES:
        return None
    names, genes, values = (down, across, values) if width > len(body) else (across, down, values.T)
    if len(set(names)) < len(names):
        raise InputError(path, "two of its programmes have the same name.", "Rename one.")
    members = []
    for name, weights in zip(names, _specific_weights(np.nan_to_num(values)), strict=True):
        top = np.argsort(-weights, kind="stable")[:_MOST_MEMBERS]
        for gene in top[weights[top] > max(_MEMBER_SHARE * weights[top[_LEADING_GENES - 1]], 0)]:
            line = header.line if genes is across else body[gene].line
            for symbol in checked_genes(path, line, [genes[gene]]):
                members.append((name, symbol, weights[gene] / weights[top[0]]))
    table = pd.DataFrame(members, columns=["programme", "gene", "loading"])
    table["map_weight"] = table["loading"]
    return programme_rows(table.drop_duplicates(["programme", "gene"])) if members else None


def _holds_numbers(cells: list[str]) -> bool:
    numbers = [_number(cell.strip()) for cell in cells[:_SAMPLED_CELLS]]
    return None not in numbers and any(number == number for number in numbers)


def _numbers(path: Path, row: Row, width: int) -> np.ndarray:
    try:
        values = np.array(row.cells[1:], float)
    except ValueError:
        values = np.array([np.inf if (number := _number(cell)) is None else number for cell in row.cells[1:]])
    if np.isinf(values).any():
        cause = (
            f"line {row.line} has {listing([row.cells[1 + np.isinf(values).argmax()]])} among its weights."
        )
        raise InputError(path, cause, "Give cNMF's table of spectra as cNMF wrote it.")
    return np.pad(values, (0, width - len(values)))


def _specific_weights(spectra: np.ndarray) -> np.ndarray:
    """cNMF's scores say how specific a gene is. Its other spectra are rates, led by the same abundant genes
    in every programme, so each is set against the other programmes', in units of counting noise.
    """
    if spectra.min() < 0 or len(spectra) < 2:
        return spectra
    shares = spectra / np.maximum(spectra.sum(axis=1, keepdims=True), 1e-300)
    others = (shares.sum(axis=0) - shares) / (len(shares) - 1)
    # Among abundant genes only the fold change counts, as their noise is no longer that of counting.
    level = (shares + others) / 2 / shares.mean()
    return (shares - others) / shares.mean() / np.sqrt(np.maximum(level * (1 + level), 1e-12))
