"""The user's own regions: a table of barcodes and names, such as a Loupe Browser export."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.spots import barcode_key, find_barcodes, sequence_of
from svgmrf.inputs.user_files.tables import (
    SEPARATORS,
    Row,
    Table,
    column_key,
    find_table,
    is_total,
    split_rows,
)
from svgmrf.inputs.user_files.text import listing, read_text
from svgmrf.support.limits import MAX_REGIONS, check_limit

# R writes NA for a missing label, but NA is also a name (the nucleus accumbens). Its share decides.
_LEAST_NA_SHARE = 0.05
FORM = "Give it the columns `barcode` and `region`, and `section` if the run has several sections."
_BARCODE_HEADINGS = ("barcodes", "spot_name", "spot_id", "spot", "cell_id", "cell", "cell_name", "id")
_SECTION_HEADINGS = ("sample_name", "sample_id", "sample", "library_id", "orig_ident", "section_id", "batch")
_NOTES = re.compile(r"(note|remark|comment)s?")
_SAMPLED_LINES = 2_000


class _Label(NamedTuple):
    line: int
    barcode: str
    region: str


class LabelColumns(NamedTuple):
    lines: list[int]
    barcodes: list[str]
    regions: list[str]
    sections: list[str] | None
    warnings: list[str]


def read_labels(path: str | Path, spots: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """The region of each row of `spots` (columns section and barcode), missing where none is given."""
    path = Path(path)
    sections = spots["section"].astype(str).to_numpy()
    barcodes = spots["barcode"].astype(str).to_numpy()
    run_sections = list(dict.fromkeys(sections))
    columns = read_label_columns(path, barcodes.tolist(), run_sections)
    if columns.sections is None:
        columns = _with_sections(path, columns, sections, barcodes)
    by_section, warnings = _by_section(path, columns, run_sections)
    regions = np.full(len(spots), None, dtype=object)
    unmatched = []
    for section, labels in by_section.items():
        rows = np.flatnonzero(sections == section)
        found = _find([label.barcode for label in labels], barcodes[rows].tolist())
        if max(found) < 0:
            raise InputError(
                path,
                f"none of its {len(labels):,} barcodes is a spot of section {section!r}: it has "
                f"{listing([labels[0].barcode])}, and the section has {listing(barcodes[rows[:1]])}.",
                "Use the labels that were made for this section, with Space Ranger's barcodes.",
            )
        for label, at in zip(labels, found, strict=True):
            if at < 0:
                unmatched.append(label.barcode)
            elif regions[rows[at]] in (None, label.region):
                regions[rows[at]] = label.region
            else:
                raise InputError(
                    path,
                    f"line {label.line} puts {label.barcode!r} in {label.region!r}, "
                    f"but an earlier line puts it in {regions[rows[at]]!r}.",
                    "Label each spot once. Rows of several sections need a `section` column.",
                )
    if unmatched:
        warnings.append(
            f"{len(unmatched):,} labelled barcodes, such as {listing(unmatched[:1])}, are not among the "
            "spots. Unless QC removed them, the labels may be of another section."
        )
    series = pd.Series(regions, index=spots.index, name="region", dtype=object)
    if 0 < (missing := (series == "NA").sum()) < _LEAST_NA_SHARE * series.count():
        series[series == "NA"] = None
        warnings.append(f"The label 'NA', which only {missing:,} spots have, was taken to mean no region.")
    names = sorted(series.dropna().unique())
    check_limit(path, len(names), MAX_REGIONS, "regions", "Check that the column holds the names of regions.")
    if unlabelled := int(series.isna().sum()):
        warnings.append(f"{unlabelled:,} of {len(series):,} spots have no region in {path.name}.")
    return series, warnings + _doubtful_names(names)


def _find(wanted: list[str], among: list[str]) -> list[int]:
    """Labels and counts may differ in the name of the section that joining has put on each barcode."""
    found = find_barcodes(wanted, among)
    if max(found) >= 0:
        return found
    bases = [[sequence_of(barcode) or barcode for barcode in barcodes] for barcodes in (wanted, among)]
    additions = {barcode.upper().replace(own, "") for barcode, own in zip(wanted, bases[0], strict=True)}
    # Barcodes with several additions are of several sections, and nothing says which is this one.
    return find_barcodes(*bases) if len(additions) == 1 and len(set(bases[1])) == len(among) else found


def _with_sections(
    path: Path, columns: LabelColumns, sections: np.ndarray, barcodes: np.ndarray
) -> LabelColumns:
    """Without a column of sections, each barcode must be of one section only, as in a merged file."""
    names = list(dict.fromkeys(sections))
    if len(names) == 1:
        return columns._replace(sections=names * len(columns.barcodes))
    section_of = dict(zip(barcodes, sections, strict=True))
    found = [section_of.get(barcode) for barcode in columns.barcodes]
    if len(section_of) < len(barcodes) or not any(found):
        raise InputError(
            path,
            f"it has no `section` column, but the run has {len(names)} sections, which share barcodes.",
            f"Add a column `section` that holds {listing(names)}.",
        )
    # A barcode that no section has is reported with the first that has labels.
    first = next(filter(None, found))
    return columns._replace(sections=[name or first for name in found])


def _by_section(
    path: Path, columns: LabelColumns, sections: list[str]
) -> tuple[dict[str, list[_Label]], list[str]]:
    typed = columns.sections or []
    known = {name: _section_named(name, sections) for name in dict.fromkeys(typed)}
    by_section = defaultdict(list)
    cells = zip(columns.lines, typed, columns.barcodes, columns.regions, strict=True)
    for line, name, barcode, region in cells:
        if region and not (name and barcode):
            raise InputError(path, f"line {line} lacks its section or barcode.", "Fill in every row.")
        if region and (section := known[name]):
            by_section[section].append(_Label(line, barcode, unicodedata.normalize("NFC", region)))
    unknown = [name for name, section in known.items() if name and section is None]
    unlabelled = [section for section in sections if section not in by_section]
    if unknown and unlabelled:
        raise InputError(
            path,
            f"it labels {listing(unknown)}, which the run does not have, and not {listing(unlabelled)}.",
            "Spell sections as the run does. A spreadsheet turns 007 into 7 unless the column is text.",
        )
    if not by_section:
        raise InputError(path, "it gives no spot a region.", FORM)
    warnings = list(columns.warnings)
    if unknown:
        warnings.append(f"The labels of {listing(unknown)} were not used: the run has no such section.")
    if unlabelled:
        warnings.append(f"No spot of {listing(unlabelled)} has a region in {path.name}.")
    return by_section, warnings


def _section_named(name: str, sections: list[str]) -> str | None:
    alike = [section for section in sections if _folded(section) == _folded(name)]
    return name if name in sections else alike[0] if len(alike) == 1 else None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _doubtful_names(names: list[str]) -> list[str]:
    folded = [_folded(name) for name in names]
    doubts = []
    if twins := [name for name in names if folded.count(_folded(name)) > 1]:
        doubts.append(f"The regions {listing(twins)} differ only in letter case, and were kept apart.")
    if blanks := [name for name in names if _folded(name) in ("na", "nan", "n/a", "#n/a", "none", "null")]:
        doubts.append(f"{listing(blanks)} was taken as a region's name. Leave the cell empty for no region.")
    return doubts


def read_label_columns(path: Path, barcodes: Collection[str], sections: list[str]) -> LabelColumns:
    """`barcodes` and `sections` are the run's."""
    text = read_text(path)
    table = find_table(
        path, text, lambda columns: "barcode" in columns and len(columns) > 1, SEPARATORS + " "
    )
    barcode = "barcode"
    if table is None:
        table, barcode = _by_content(path, text, barcodes)
    if (
        table.rows
        and is_total(" ".join(table.rows[-1].cells))
        and not _names_a_spot(table.rows[-1], barcodes)
    ):
        table = Table(path, table.columns, table.rows[:-1])
    if not table.rows:
        raise InputError(path, "it has a header but no rows.", "Add the rows under the header.")
    others = [name for name in table.columns if name not in (barcode, "")]
    section, warnings = _section_column(table, others, sections)
    others = [name for name in others if name != section]
    others = [name for name in others if not _NOTES.fullmatch(name)] or others
    if len(others) != 1 and "region" not in others:
        cause = f"it is unclear which column holds the regions; the candidates are {listing(others)}."
        raise InputError(path, cause, FORM)
    return LabelColumns(
        [row.line for row in table.rows],
        table.column(barcode),
        table.column("region" if "region" in others else others[0]),
        table.column(section) if section and not warnings else None,
        warnings,
    )


def _section_column(table: Table, others: list[str], sections: list[str]) -> tuple[str | None, list[str]]:
    """With a warning, the column is no region's but does not choose rows either."""
    if "section" in others:
        return "section", []
    if len(others) < 2:
        return None, []
    known = {name.casefold() for name in sections}
    for name in others:
        values = {value.casefold() for value in table.column(name)} - {""}
        is_named = name in _SECTION_HEADINGS
        if name != "region" and values and (values <= known or (is_named and values & known)):
            return name, []
    for name in (name for name in _SECTION_HEADINGS if name in others):
        values = set(table.column(name)) - {""}
        if len(sections) > 1 or len(values) != 1:
            return name, []
        return name, [
            f"{table.path.name} labels the sample {listing(values)}, which was taken for section "
            f"{sections[0]!r}. Slides share their barcodes, so check that it is."
        ]
    return None, []


def _by_content(path: Path, text: str, barcodes: Collection[str]) -> tuple[Table, str]:
    """The table, with a name for every column that may hold labels, and the name of its barcodes."""
    known = {barcode_key(barcode) for barcode in barcodes} | set(filter(None, map(sequence_of, barcodes)))

    def is_spot(cell: str) -> bool:
        return barcode_key(cell) in known or sequence_of(cell) in known

    def spots_among(rows: list[Row]) -> int:
        return sum(
            len(row.cells) > 1 and any(is_spot(cell) and " " not in cell for cell in row.cells)
            for row in rows
        )

    lines = text.split("\n")
    sample = lines[:: len(lines) // _SAMPLED_LINES + 1]
    found = {
        separator: spots_among(
            [row for line in sample for row in split_rows(path, [line], separator, check_quotes=False)]
        )
        for separator in SEPARATORS + " "
    }
    separator = max(found, key=found.__getitem__)
    if not found[separator]:
        first_line = text.strip().partition("\n")[0]
        cause = (
            f"no header was found, and no column holds barcodes such as {listing(list(barcodes)[:1])}; "
            f"it begins with {listing([first_line])}."
        )
        raise InputError(path, cause if first_line else "it is empty.", FORM)
    rows = list(split_rows(path, lines, separator))
    width = Counter(len(row.cells) for row in rows if len(row.cells) > 1).most_common(1)[0][0]
    columns, rows = _header_and_body(rows, width, is_spot)
    for row in rows:
        if len(row.cells) > len(columns):
            cause = f"line {row.line} has {len(row.cells)} cells, but the table has {len(columns)} columns."
            raise InputError(path, cause, "Put double quotes around a value that holds the separator.")
    table = Table(path, columns, rows)
    matches = {name: len(set(filter(is_spot, table.column(name)))) for name in columns}
    likely = [name for name in columns if 2 * matches[name] > max(matches.values())]
    named = [name for name in likely if name in _BARCODE_HEADINGS]
    if len({tuple(table.column(name)) for name in named or likely}) != 1:
        raise InputError(path, f"it is unclear which of {listing(likely)} holds the barcodes.", FORM)
    barcode = (named or likely)[0]
    kept = [
        "" if name != barcode and (name in likely or _numbers_rows(table, name)) else name for name in columns
    ]
    return Table(path, kept, rows), barcode


def _header_and_body(
    rows: list[Row], width: int, is_spot: Callable[[str], bool]
) -> tuple[list[str], list[Row]]:
    """Titles, a header and spots that QC removed may all stand above the first known spot."""
    first = next(at for at, row in enumerate(rows) if len(row.cells) > 1 and any(map(is_spot, row.cells)))
    labels = {cell for row in rows[first:] for cell in row.cells if cell}
    names = [""] * width
    start = first
    while start:
        cells = rows[start - 1].cells
        if any(sequence_of(cell) or cell in labels for cell in cells):
            start -= 1
            continue
        # R's write.table gives row names no heading.
        if len(cells) >= width - 1:
            names = [""] * (width - len(cells)) + [column_key(cell) for cell in cells]
        break
    header = rows[start - 1].cells if start else None
    unique = [
        name if name and names.count(name) == 1 else f"column {at + 1}" for at, name in enumerate(names)
    ]
    return unique, [row for row in rows[start:] if row.cells != header]


def _numbers_rows(table: Table, name: str) -> bool:
    cells = table.column(name)
    return name == table.columns[0] and all(map(str.isdigit, cells)) and len(set(cells)) == len(cells) > 1


def _names_a_spot(row: Row, barcodes: Collection[str]) -> bool:
    return any(sequence_of(cell) or (not cell.isdigit() and cell in barcodes) for cell in row.cells)
