"""The user's own regions: a table of barcodes and names, such as a Loupe Browser export."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.headings import BATCH, MEASURED, SECTION
from svgmrf.inputs.core.spots import barcode_key, find_barcodes, sequence_of
from svgmrf.inputs.user_files.tables import (
    SEPARATORS,
    Row,
    Table,
    column_key,
    find_table,
    group_alike,
    is_total,
    number,
    split_rows,
)
from svgmrf.inputs.user_files.text import listing, read_text
from svgmrf.support.limits import MAX_REGIONS, check_limit

# R writes NA for a missing label, but NA is also a name (the nucleus accumbens). Its share decides.
_LEAST_NA_SHARE = 0.05
FORM = "Give it the columns `barcode` and `region`, and `section` if the run has several sections."
_BARCODE_HEADINGS = ("barcodes", "spot_name", "spot_id", "spot", "cell_id", "cell", "cell_name", "id")
_NO_LABELS = re.compile(r"(note|remark|comment)s?|colou?r|transcripts|in_tissue|array_(row|col)|instance_id")
# What joining libraries puts after a barcode: aggr's -2, Seurat's _2, or both.
_LIBRARY = re.compile(r"([-.]\d+)?(_\d+)*$")
_SAMPLED_LINES = 2_000


def read_labels(path: str | Path, spots: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """The region of each row of `spots` (columns section and barcode), missing where none is given."""
    path = Path(path)
    sections, barcodes = (spots[name].to_numpy(str) for name in ("section", "barcode"))
    names = list(dict.fromkeys(sections.tolist()))
    labels, warnings = _read_table(path, barcodes.tolist(), names)
    if "section" not in labels:
        labels = _with_sections(path, labels, sections, barcodes)
    labels = _of_the_run(path, labels, names, warnings)
    regions = np.full(len(spots), None, dtype=object)
    unmatched = []
    for section, own in labels.groupby("section", sort=False):
        rows = np.flatnonzero(sections == section)
        found = _find(path, own["barcode"].tolist(), barcodes[rows].tolist(), str(section))
        for line, barcode, region, at in zip(own.index, own["barcode"], own["region"], found, strict=True):
            if at < 0:
                unmatched += [barcode] * bool(region)
            elif region and regions[rows[at]] not in (None, region):
                raise InputError(
                    path,
                    f"line {line} puts {barcode!r} in {region!r}, "
                    f"but an earlier line puts it in {regions[rows[at]]!r}.",
                    "Label each spot once. Rows of several sections need a `section` column.",
                )
            elif region:
                regions[rows[at]] = region
    if unmatched:
        warnings.append(
            f"{len(unmatched):,} labelled barcodes, such as {listing(unmatched[:1])}, are not among the "
            "spots. Unless QC removed them, the labels may be of another section."
        )
    series = pd.Series(regions, index=spots.index, name="region", dtype=object)
    if 0 < (missing := (series == "NA").sum()) < _LEAST_NA_SHARE * series.count():
        series[series == "NA"] = None
        warnings.append(f"The label 'NA', which only {missing:,} spots have, was taken to mean no region.")
    given = sorted(series.dropna().unique())
    check_limit(path, len(given), MAX_REGIONS, "regions", "Check that the column holds the names of regions.")
    if unlabelled := int(series.isna().sum()):
        warnings.append(f"{unlabelled:,} of {len(series):,} spots have no region in {path.name}.")
    folded = [_folded(name) for name in given]
    if twins := [name for name in given if folded.count(_folded(name)) > 1]:
        warnings.append(f"The regions {listing(twins)} differ only in letter case, and were kept apart.")
    if blanks := [name for name in given if _folded(name) in ("na", "nan", "n/a", "#n/a", "none", "null")]:
        warnings.append(f"{listing(blanks)} was taken as a region's name. Leave a cell empty for no region.")
    return series, warnings


def _find(path: Path, wanted: list[str], among: list[str], section: str) -> list[int]:
    """Labels and counts may differ in what joining libraries has added to each barcode."""
    (bases, additions), (own_bases, own_additions) = _parted(wanted), _parted(among)
    # A section that was never joined does not say which library it is.
    if len(additions) > 1 and own_additions == {""}:
        raise InputError(
            path,
            f"it labels several libraries, with barcodes such as {listing(_one_of_each(wanted))}, and "
            f"nothing says which of them is section {section!r}.",
            "Keep only that library's rows, or add a column `section`.",
        )
    found = find_barcodes(wanted, among)
    if max(found) < 0 and len(additions) == 1 and len(set(own_bases)) == len(among):
        found = find_barcodes(bases, own_bases)
        added = re.sub(r"[\W_]+", " ", additions.pop()).strip()
        # Slides share their barcodes. An AnnData of one section has no name to compare with.
        is_other = re.search("[A-Z]", added) and section != "section" and own_additions == {""}
        if max(found) >= 0 and is_other and not _one_holds_the_other(added, section):
            raise InputError(
                path,
                f"its barcodes, such as {listing(wanted[:1])}, name another sample than {section!r}.",
                "If they are this section's, take that name off them, or give the section that name in a "
                "sample sheet.",
            )
    if max(found) < 0:
        raise InputError(
            path,
            f"none of its {len(wanted):,} barcodes is a spot of section {section!r}: it has "
            f"{listing(wanted[:1])}, and the section has {listing(among[:1])}.",
            "Use the labels that were made for this section, with Space Ranger's barcodes.",
        )
    return found


def _one_holds_the_other(first: str, second: str) -> bool:
    own, other = (f"_{column_key(name)}_" for name in (first, second))
    return own in other or other in own


def _parted(barcodes: list[str]) -> tuple[list[str], set[str]]:
    """Each one without what was added to it, and those additions. The usual -1 is none."""
    bases = [_base(barcode) for barcode in barcodes]
    added = {barcode.upper().replace(base, "") for barcode, base in zip(barcodes, bases, strict=True)}
    return bases, {re.sub(r"[-.]1(?!\d)", "", own, count=1) for own in added}


def _base(barcode: str) -> str:
    """Of Visium, Visium HD or Xenium. Other names have no known form."""
    own = re.search(r"S_\d{3}UM_\d+_\d+|CELLID_\d+|(?<![A-Z])[A-P]{8}-\d(?!\d)", barcode.upper())
    return sequence_of(barcode) or (own[0] if own else barcode.upper())


def _one_of_each(barcodes: list[str]) -> list[str]:
    return list({barcode.upper().replace(_base(barcode), ""): barcode for barcode in barcodes}.values())[:3]


def _with_sections(
    path: Path, labels: pd.DataFrame, sections: np.ndarray, barcodes: np.ndarray
) -> pd.DataFrame:
    """A barcode that is the run's own must be of one section only. Any other may carry its section's name."""
    names = sorted(set(sections.tolist()), key=len, reverse=True)
    section_of = dict(zip(barcodes.tolist(), sections.tolist(), strict=True))
    found = labels["barcode"].map(section_of)
    if found.isna().all():
        named = "|".join(map(re.escape, names))
        for form in (
            rf"(?P<section>{named})[-_:.#]+(?P<barcode>.+)",
            rf"(?P<barcode>.+?)[-_:.#]+(?P<section>{named})",
        ):
            parts = labels["barcode"].str.extract(f"^{form}$", flags=re.IGNORECASE).dropna()
            # A section called 1 must not claim every barcode that ends in -1.
            if len(parts) and not parts["section"].str.fullmatch(r"\d\d?").all():
                return parts.assign(region=labels["region"][parts.index])
    if len(names) == 1:
        return labels.assign(section=names[0])
    if len(section_of) < len(barcodes) or found.isna().all():
        raise InputError(
            path,
            f"it has no `section` column, but the run has {len(names)} sections, which share barcodes.",
            f"Add a column `section` that holds {listing(sorted(names))}.",
        )
    # A barcode that no section has is reported with the first that has labels.
    return labels.assign(section=found.fillna(found.dropna().iloc[0]))


def _of_the_run(path: Path, labels: pd.DataFrame, sections: list[str], warnings: list[str]) -> pd.DataFrame:
    """The rows of the run's sections that have labels, under the run's spelling of their names."""
    is_labelled = labels["region"] != ""
    if (faulty := is_labelled & (labels[["section", "barcode"]] == "").any(axis=1)).any():
        raise InputError(path, f"line {faulty.idxmax()} lacks its section or barcode.", "Fill in every row.")
    folded = [_folded(section) for section in sections]
    known = {
        name: name if name in sections else sections[folded.index(_folded(name))]
        for name in labels["section"].unique()
        if name in sections or folded.count(_folded(name)) == 1
    }
    unknown = [name for name in labels["section"].unique() if name and name not in known]
    labels = labels.assign(section=labels["section"].map(known))
    labelled = set(labels["section"][is_labelled].dropna())
    unlabelled = [section for section in sections if section not in labelled]
    if unknown and unlabelled:
        raise InputError(
            path,
            f"it labels {listing(unknown)}, which the run does not have, and not {listing(unlabelled)}.",
            "Spell sections as the run does. A spreadsheet turns 007 into 7 unless the column is text.",
        )
    if not labelled:
        raise InputError(path, "it gives no spot a region.", FORM)
    if unknown:
        warnings.append(f"The labels of {listing(unknown)} were not used: the run has no such section.")
    if unlabelled:
        warnings.append(f"No spot of {listing(unlabelled)} has a region in {path.name}.")
    return labels[labels["section"].isin(labelled) & (labels["barcode"] != "")]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _read_table(path: Path, barcodes: list[str], sections: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """By line: barcode, region and perhaps section. `barcodes` and `sections` are the run's."""
    text = read_text(path)
    table = find_table(path, text, lambda keys: "barcode" in keys and len(keys) > 1, SEPARATORS + " ")
    table = table or _by_content(path, text, barcodes)
    table = Table(path, table.columns, [row for row in table.rows if not _is_sum(table, row)])
    if not table.rows:
        raise InputError(path, "it has a header but no rows.", "Add the rows under the header.")
    columns = {key: table.column(key) for key in table.columns if key}
    labels = pd.DataFrame({"barcode": columns.pop("barcode")}, [row.line for row in table.rows])
    known, warnings = set(map(_folded, sections)), []
    naming = {
        key: own
        for key, cells in columns.items()
        if key == "section" or (len(columns) > 1 and key != "region")
        if (own := set(map(_folded, set(cells))) - {""})
        and (SECTION.fullmatch(key) or BATCH.fullmatch(key) or (own <= known and not "".join(own).isdigit()))
    }
    chosen = ["section"] if "section" in columns else [key for key, own in naming.items() if own & known]
    chosen = chosen or [key for key, own in naming.items() if len(own) > 1]
    if not group_alike([columns[key] for key in chosen]):
        raise InputError(path, f"each of {listing(chosen)} could name the sections.", FORM)
    if chosen:
        labels["section"] = columns[chosen[0]]
    elif naming and len(sections) == 1:
        warnings.append(
            f"{path.name} labels the sample {listing(columns[next(iter(naming))][:1])}, which was taken for "
            f"section {sections[0]!r}. Slides share their barcodes, so check that it is."
        )
    regions = _region_column(path, {key: cells for key, cells in columns.items() if key not in naming})
    return labels.assign(region=[unicodedata.normalize("NFC", cell) for cell in regions]), warnings


def _is_sum(table: Table, row: Row) -> bool:
    return row is table.rows[-1] and is_total(next(filter(None, row.cells))) and len(table.rows) > 1


def _region_column(path: Path, columns: dict[str, list[str]]) -> list[str]:
    """Notes, colours and measurements are no labels. Columns that sort the spots alike are one reading."""

    def is_measure(key: str, cells: list[str]) -> bool:
        values = [number(cell) for cell in cells[:_SAMPLED_LINES]]
        return None not in values and (
            bool(MEASURED.search(key)) or any(own and own % 1 > 0 for own in values)
        )

    keys = [key for key, own in columns.items() if not (_NO_LABELS.fullmatch(key) or is_measure(key, own))]
    varying = [key for key in keys if len(set(columns[key])) > 1]
    if "region" in columns and ("region" in varying or not varying):
        return columns["region"]
    if "region" in columns:
        cause = f"its column `region` has the one value {columns['region'][0]!r}, unlike {listing(varying)}."
        raise InputError(path, cause, "Head the column of your labels `region`, and remove the other.")
    keys = varying or keys or list(columns)
    if not keys or not group_alike([columns[key] for key in keys]):
        cause = f"it is unclear which column holds the regions; the candidates are {listing(keys)}."
        raise InputError(path, cause, f"Head the right one `region`. {FORM}")
    # Of a cluster's number and its name, the name.
    return columns[min(keys, key=lambda key: all(map(str.isdigit, filter(None, columns[key]))))]


def _by_content(path: Path, text: str, barcodes: Collection[str]) -> Table:
    """The table of a file that heads no column `barcode`. The one that holds the run's gets that name."""
    known = {barcode_key(barcode) for barcode in barcodes} | set(map(_base, barcodes))

    def is_spot(cell: str) -> bool:
        ends = cell.partition("_")[2], _LIBRARY.sub("", cell)
        return (
            barcode_key(cell) in known
            or _base(cell) in known
            or any(len(own) > 5 and own in known for own in ends)
        )

    def spots_among(separator: str) -> int:
        rows = (row for line in sample for row in split_rows(path, [line], separator, check_quotes=False))
        return sum(len(own) > 1 and any(" " not in cell and is_spot(cell) for cell in own) for _, own in rows)

    lines = text.split("\n")
    sample = lines[:: len(lines) // _SAMPLED_LINES + 1]
    separator = max(SEPARATORS + " ", key=spots_among)
    if not spots_among(separator):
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
    matches = {key: sum(map(is_spot, set(table.column(key)))) for key in columns}
    likely = [key for key in columns if 2 * matches[key] > max(matches.values())]
    named = [key for key in likely if key in _BARCODE_HEADINGS] or likely
    if len({tuple(table.column(key)) for key in named}) != 1:
        raise InputError(path, f"it is unclear which of {listing(likely)} holds the barcodes.", FORM)
    first = table.column(columns[0])
    unused = likely + columns[:1] * (all(map(str.isdigit, first)) and len(set(first)) == len(first) > 1)
    return Table(path, ["barcode" if key == named[0] else key * (key not in unused) for key in columns], rows)


def _header_and_body(
    rows: list[Row], width: int, is_spot: Callable[[str], bool]
) -> tuple[list[str], list[Row]]:
    """Titles, a header and spots that QC removed may all stand above the first known spot."""
    start = next(at for at, row in enumerate(rows) if len(row.cells) > 1 and any(map(is_spot, row.cells)))
    labels = {cell for row in rows[start:] for cell in row.cells if cell}
    while start and any(sequence_of(cell) or cell in labels for cell in rows[start - 1].cells):
        start -= 1
    header = rows[start - 1].cells if start else []
    # R's write.table gives row names no heading.
    keys = (
        [""] * (width - len(header)) + [*map(column_key, header)]
        if len(header) >= width - 1
        else [""] * width
    )
    unique = [key if key and keys.count(key) == 1 else f"column {at + 1}" for at, key in enumerate(keys)]
    return unique, [row for row in rows[start:] if row.cells != header]
