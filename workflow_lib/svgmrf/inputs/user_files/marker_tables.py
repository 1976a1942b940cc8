"""Tables with a row for each gene of each set: plain ones, tests for markers, modules and signatures.

Every column that could say which genes belong to a set is either understood, or stops the reading.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.gene_lists import GENE_COLUMNS
from svgmrf.inputs.user_files.tables import (
    BLANK,
    ROW_HEADINGS,
    SEPARATORS,
    Table,
    find_table,
    group_alike,
    is_total,
    number,
)
from svgmrf.inputs.user_files.text import listing

FORM = "Write a table with the columns `set` and `gene`, and one row for each gene of each set."
_SETS = (
    *("set", "set_name", "gene_set", "geneset", "gene_set_name", "gs_name", "signature", "cell_type"),
    *("celltype", "cell_types", "cell_name", "cellname", "label", "term", "pathway", "programme", "program"),
    *("module", "state", "annotation", "cluster", "group", "population"),
)
# Beside one of the above, these say something else.
_VAGUE_SETS = ("type", "category", "source", "name", "color", "colors", "modulecolor")
_GENES = (*GENE_COLUMNS, "target", "members")
# What a raised gene exceeds. For scran's Cohen's d, which comes with no test, that is a medium effect.
_EFFECTS = {
    **dict.fromkeys(("avg_log2fc", "avg_logfc", "avg_diff", "logfoldchanges", "summary_logfc"), 0.0),
    **dict.fromkeys(("logfc", "log2fc", "lfc", "log2foldchange", "log2_fold_change", "log_fold_change"), 0.0),
    **dict.fromkeys(("weight", "mor", "loading"), 0.0),
    **dict.fromkeys(("summary_auc", "myauc", "mean_logfc_cohen"), 0.5),
    **dict.fromkeys(("fold_change", "foldchange"), 1.0),
}
# A test's statistic gives the direction where no effect does.
_STATISTICS = ("scores", "score", "t", "z", "stat")
_P = re.compile(r"(adj(usted)?_?)?[pq]_?(val(ue)?s?)?(_?adj(ust(ed)?)?)?|fdr")
_SIGNIFICANT = 0.05
# What Seurat, scanpy, presto, scran, limma, edgeR, DESeq2 and Hotspot write beside those.
_BESIDE_A_TEST = re.compile(
    r"pct_\w+|pts(_rest)?|power|avgexpr|statistic|auc|top|summary_stats|(logfc|auc|stats)_\w+|rank|scores?"
    r"|(self|other)_(average|detected)|(mean|min|median|max|rank)_(logfc_cohen|logfc_detected|auc)"
    r"|aveexpr|t|b|ci_[lr]|logcpm|lr|f|basemean|lfcse|stat|c|z"
)
# Ids and notes of msigdbr, PanglaoDB, CellMarker and Ensembl, and hdWGCNA's ties to each module.
_NOTES = re.compile(
    r"\w*(entrez|ncbi|pmid|taxon|ortholog|version|chr|biotype|gene_?type|description|gene_?id)\w*"
    r"|year|start|end|strand|ubiquitousness_index|(sensitivity|specificity)_(human|mouse)|kme\w*"
)
_DIRECTION = re.compile(r"direction|regulation|sign|up_?down")
_UP = re.compile(r"up(.?regulated)?|pos(itive)?|high(er)?|increased?|induced|\+|\+?1(\.0)?", re.IGNORECASE)
_DOWN = re.compile(
    r"(down|dn)(.?regulated)?|neg(ative)?|low(er)?|decreased?|repressed|[-−]|[-−]1(\.0)?", re.IGNORECASE
)
_UNCHANGED = {"no", "ns", "not sig", "not significant", "unchanged", "stable", *BLANK}


class Member(NamedTuple):
    """A cell with one gene of a set, or several."""

    name: str
    line: int
    text: str


def has_tests(keys: Iterable[str]) -> bool:
    return any(key in _EFFECTS or (len(key) > 1 and _P.fullmatch(key)) for key in keys)


def marker_table(path: Path, text: str) -> Table | None:
    def names_both(keys: list[str]) -> bool:
        # A GMT file may be headed "name, description, genes", and its rows are longer than that.
        genes = next((key for key in _GENES if key in keys), None)
        sets = {*keys} & {*_SETS, *_VAGUE_SETS} - {genes}
        return bool(genes and sets) and keys[:2] != ["name", "description"]

    def names_one(keys: list[str]) -> bool:
        is_result = has_tests(keys) or ("" in keys and bool({*keys} & {*_SETS})) or "direction" in keys
        return len(keys) > 1 and (is_result or bool({*keys} & {*_GENES} - {"name", "genes", "members"}))

    separators = SEPARATORS + " " * (not any(separator in text for separator in "\t,"))
    tables = (find_table(path, text, own, separators, row_names=True) for own in (names_both, names_one))
    return next(filter(None, tables), None)


def members(table: Table) -> tuple[list[Member], list[str]]:
    """The genes that are raised, significant and in a set; and warnings about the others."""
    path = table.path
    # Neither a total nor a row of units.
    rows = [row for row in table.rows if not is_total(row.cells[0]) and {*row.cells} - {"", "-"}]
    keys = [re.sub(r"log_?(2?)_?fc", r"log\1fc", key) for key in table.columns]
    keys = [key or (f"column {at + 1}" if "" in keys[:at] else "") for at, key in enumerate(keys)]
    table = Table(path, keys, rows)
    columns = {key: table.column(key) for key in keys}
    numeric = [key for key, cells in columns.items() if _holds_numbers(cells)]
    gene_key = next((key for key in (*_GENES, *ROW_HEADINGS) if key in keys and key not in numeric), None)
    if gene_key is None:
        raise InputError(path, f"none of its columns {listing(keys)} is headed as genes.", FORM)
    genes = columns.pop(gene_key)
    varying = [key for key in columns if key not in ROW_HEADINGS and len(set(columns[key]) - {""}) > 1]
    directions = [key for key, cells in columns.items() if _is_direction(key, cells)]
    set_keys = _set_columns([key for key in columns if key not in directions])
    unknown = [key for key in varying if key not in (*set_keys, *directions) and not _NOTES.fullmatch(key)]
    if not set_keys:
        # Under any heading, the one column of text that sorts the genes into groups names the sets.
        set_keys = [key for key in unknown if key not in numeric and repeats(columns[key])]
        if set_keys and has_tests(keys):
            cause = f"it is unclear whether {listing(set_keys)} names sets."
            raise InputError(path, cause, "Head the column that does `set`, or remove it.")
    _refuse_unknown(path, {key: columns[key] for key in unknown if key not in set_keys}, numeric, keys)
    names = _set_names(path, columns, set_keys) or [path.name.partition(".")[0]] * len(rows)

    kept = [[bool(_UP.fullmatch(cell)) for cell in columns[key]] for key in directions]
    floors = {key: floor for key, floor in _EFFECTS.items() if key in columns}
    if has_tests(keys) and not floors:
        floors = {key: 0.0 for key in _STATISTICS if key in columns}
    kept += [[value > floor for value in _numbers(table, key)] for key, floor in floors.items()]
    kept += [[p < _SIGNIFICANT for p in _numbers(table, key)] for key in columns if _P.fullmatch(key)]
    found = [
        Member(name, row.line, gene)
        for name, row, gene, *passed in zip(names, rows, genes, *kept, strict=True)
        if name is not None and all(passed)
    ]
    if rows and not found:
        raise InputError(path, "none of its genes is raised, significant and in a set.", FORM)
    warnings = []
    if unassigned := names.count(None):
        warnings.append(
            f"{unassigned:,} genes of {path.name} are in no module (grey or -1), and are left out."
        )
    if lowered := len(rows) - unassigned - len(found):
        warnings.append(f"{lowered:,} rows of {path.name} are down or not significant, and are left out.")
    return found, warnings


def repeats(cells: list[str]) -> bool:
    """A column whose names each stand twice, on average, names sets."""
    names = [cell for cell in cells if cell.lower() not in BLANK]
    return 0 < 2 * len(set(names)) <= len(names)


def unknown_numbers_error(path: Path, headings: Iterable[str]) -> InputError:
    return InputError(
        path,
        f"it has columns that may say which genes belong, and that are not understood: {listing(headings)}.",
        f"Keep the rows that you want, and remove those columns. {FORM} If this is a matrix of programmes' "
        "weights, put the programmes in its rows and the genes in its columns.",
    )


def _set_columns(keys: list[str]) -> list[str]:
    # Our own tables have a label beside each programme, and CellMarker's `cell_type` is normal or cancer.
    for stated in ("set", "programme", "cell_name"):
        if stated in keys:
            return [stated]
    return [key for key in _SETS if key in keys] or [key for key in _VAGUE_SETS if key in keys]


def _set_names(path: Path, columns: dict[str, list[str]], keys: list[str]) -> list[str | None]:
    """None for a gene that is in no module."""
    if not keys:
        return []
    keys = [key for key in keys if len(set(columns[key])) > 1] or keys[:1]
    if not group_alike([columns[key] for key in keys]):
        cause = f"each of its columns {listing(keys)} could name the sets, and they differ."
        raise InputError(path, cause, "Head the right one `set`.")
    names = columns[keys[0]]
    if "module" in keys or "color" in keys[0]:
        names = [f"{value:g}" if (value := number(name)) is not None else name for name in names]
        colours = columns.get("color", names)
        if "color" not in columns and "-1" not in names and "0" in names:
            cause = "it has a module 0, which in WGCNA holds the genes of no module."
            raise InputError(path, cause, "Remove those rows or, if 0 is a module, head the column `set`.")
        unassigned = {"grey", "gray", "-1", "unassigned", *BLANK}
        return [
            None if name.lower() in unassigned or colour == "grey" else name
            for name, colour in zip(names, colours, strict=True)
        ]
    filled = [name for name in names if name]
    if len(set(filled)) == len(filled):
        # Merged cells name a set in its first row only.
        for row in range(1, len(names)):
            names[row] = names[row] or names[row - 1]
    return [*names]


def _is_direction(key: str, cells: list[str]) -> bool:
    values = {cell for cell in set(cells) if cell.lower() not in _UNCHANGED}
    if not values or not all(_UP.fullmatch(cell) or _DOWN.fullmatch(cell) for cell in values):
        return False
    is_worded = key not in _SETS and any(map(_DOWN.fullmatch, values)) and not _holds_numbers(cells)
    return is_worded or bool(_DIRECTION.fullmatch(key))


def _refuse_unknown(path: Path, columns: dict[str, list[str]], numeric: list[str], keys: list[str]) -> None:
    if keys[:3] == ["programme", "gene", "loading"]:
        # A run's own table of members lists members only.
        return
    is_test = any(_P.fullmatch(key) or key in ("mean_logfc_cohen", "myauc") for key in keys)
    unknown = [
        key
        for key, cells in columns.items()
        if (
            key in numeric
            or _DIRECTION.fullmatch(key)
            or 2 * sum(cell.lower() in ("up", "down") for cell in cells) > len(cells)
            or {cell.lower() for cell in cells} <= {"true", "false", "yes", "no", *BLANK}
        )
        and not (key in _EFFECTS or _P.fullmatch(key))
        and not (_BESIDE_A_TEST.fullmatch(key) and (is_test or key.startswith("pct_")))
    ]
    if unknown:
        raise unknown_numbers_error(path, unknown)


def _holds_numbers(cells: list[str]) -> bool:
    values = [cell for cell in cells[:2_000] if cell.lower() not in BLANK]
    return 2 * sum(number(cell) is not None for cell in values) > len(values)


def _numbers(table: Table, key: str) -> list[float]:
    """A blank is NaN, and passes no test: DESeq2 leaves the genes that it did not test blank."""
    values = []
    for row, cell in zip(table.rows, table.column(key), strict=True):
        if (value := number(cell.removeprefix("<").strip())) is None:
            cause = f"line {row.line} has {listing([cell])} as its {key}, which is no number."
            raise InputError(table.path, cause, "Save the table again with plain numbers.")
        values.append(value * (0.99 if cell.startswith("<") else 1))
    return values
