"""The user's own regions: a table of barcodes and names, such as a Loupe Browser export."""

import unicodedata
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.sections.barcodes import find_barcodes, sequence_of
from svgmrf.inputs.typed.label_columns import FORM, LabelColumns, read_label_columns
from svgmrf.inputs.typed.text import listing
from svgmrf.support.limits import MAX_REGIONS, check_limit

# R writes NA for a missing label, but NA is also a name (the nucleus accumbens). Its share decides.
_LEAST_NA_SHARE = 0.05


class _Label(NamedTuple):
    line: int
    barcode: str
    region: str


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
