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
from svgmrf.inputs.user_files.tables import SEPARATORS, Row, Table, find_table, is_total, number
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
SOURCES = (
    "Give a file that `sv.save_programmes` or a run wrote (programmes/programme_file.tsv), a result folder, "
    "gene sets (GMT, or the columns `set` and `gene`), or cNMF's table of spectra."
)
_COPY_AGAIN = "Copy the file again from the run that wrote it. In a spreadsheet, import every column as text."


def programme_rows(members: pd.DataFrame) -> pd.DataFrame:
    """With every column of the file, blank where `members` lacks it, and in the file's order."""
    table = members.reindex(columns=COLUMNS)
    text = [column for column in COLUMNS if column not in NUMBERS]
    table[text] = table[text].astype(object).where(table[text].notna(), "").astype(str)
    table[NUMBERS] = table[NUMBERS].astype(float).round(DECIMALS) + 0.0  # no negative zero
    table["format"] = FORMAT
    table["gene_id"] = table["gene_id"].where(table["gene_id"] != table["gene"], "")
    table["gene_as_text"] = [_AS_TEXT + gene if _AT_RISK.fullmatch(gene) else "" for gene in table["gene"]]
    place = {name: rank for rank, name in enumerate(display_order(table["programme"]))}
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


def read_programmes(path: str | Path) -> tuple[pd.DataFrame, list[str]]:
    """A programme file, cNMF's spectra or gene sets, each as the rows of a programme file; and warnings."""
    path = Path(path)
    text = read_text(path)
    if table := find_table(path, text, _is_programme_header, SEPARATORS + " "):
        return _programme_file(table), []
    if FORMAT.rpartition(" ")[0] in text:
        raise InputError(path, "it is a programme file whose header is missing or changed.", _COPY_AGAIN)
    try:
        sets, warnings = read_gene_sets(path)
    except InputError as error:
        cause = f"it is no programme file, and cannot be read as gene sets: {error.cause}"
        raise InputError(path, cause, f"{error.remedy} Or: {SOURCES}") from None
    rows = [(name, *pair, pair[1]) for name, own in sets.items() for pair in (own.weights or {}).items()]
    if rows:
        return programme_rows(pd.DataFrame(rows, columns=["programme", "gene", "loading", "map_weight"])), []
    return set_rows({name: own.genes for name, own in sets.items()}), warnings


def no_shared_gene(source: str | Path, programmes: pd.DataFrame, var: pd.DataFrame) -> InputError:
    return InputError(
        source,
        f"it shares no gene with the data. It names {listing(programmes['gene'].unique()[:4])}, and the data "
        f"has {listing(var['gene'][:4])}.",
        f"Both need symbols or Ensembl ids, of human or mouse if the species differ. {SOURCES}",
    )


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


def _share(path: Path, row: Row, column: str, cell: str) -> float:
    """Every number of the file is about a correlation in size, so one that lost its point is told at once."""
    value = number(cell)
    if value is None or abs(value) >= 10:
        cause = f"line {row.line} has {listing([cell])} as its `{column}`, which is no number from -1 to 1."
        raise InputError(path, cause, _COPY_AGAIN)
    return value
