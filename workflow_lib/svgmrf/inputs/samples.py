"""The sections of a run: the sheet's rows or the given paths, with each merged file split into its own."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from svgmrf.errors import InputError
from svgmrf.inputs.core.locate import ONE_SECTION, SectionSource, library_names, locate
from svgmrf.inputs.user_files.sheet import (
    Sample,
    data_identity,
    may_hold_several,
    read_sheet,
    refuse_repeats,
    samples_from_paths,
)
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing

_SHEET_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_ONE_BLOCK = (
    "Without a sample sheet, all sections are taken for adjacent cuts of one block. "
    "If this file's are not, list it in a sample sheet."
)


class Parts(NamedTuple):
    """Plain values, which a plan keeps as JSON. `sections` is empty for a file of one section."""

    key: str | None
    # For each section, the columns of obs that have one value in every section, by `column_key`.
    sections: dict[str, dict[str, str]]
    warnings: list[str]


def is_sheet(path: str | Path) -> bool:
    return str(path).lower().endswith(_SHEET_ENDINGS) and not Path(path).is_dir()


def find_parts(source: SectionSource) -> Parts:
    files = locate(source)
    if files.is_aggr:
        assert files.positions
        names = library_names(files.positions, files.libraries)
        return Parts(None, {name: {} for name in names} if len(names) > 1 else {}, [])
    if files.positions is not None or (source.section_key or "").casefold() == ONE_SECTION:
        return Parts(None, {}, [])
    if find_spec("h5py") is None:
        raise InputError(
            files.matrix,
            "its sections must be listed before the jobs are planned, and Snakemake's own Python lacks h5py.",
            f"Run `pip install h5py` there, or set `section_key` to `{ONE_SECTION}` if it is one section.",
        )
    return _h5ad_parts(files.matrix, source.section_key)


def list_samples(
    sheet: str | Path | None,
    paths: Iterable[str | Path],
    choices: Mapping[str, Any],
    find: Callable[[SectionSource], Parts] = find_parts,
) -> list[Sample]:
    """In the order of their names. `choices` are fields of `SectionSource`, for rows that leave them open."""
    origin = sheet or "sections"
    rows = [
        _with_choices(row, choices) for row in (read_sheet(sheet) if sheet else samples_from_paths(paths))
    ]
    by_file = defaultdict(list)
    for row in rows:
        by_file[data_identity(row)].append(row)
    found: list[tuple[Sample, Sample]] = []
    for own in by_file.values():
        parts = find(own[0].source) if own[0].source and may_hold_several(own[0]) else Parts(None, {}, [])
        found += _sections_of(origin, own, parts, from_sheet=bool(sheet))
    uses = Counter(sample.name for _, sample in found)
    samples = []
    for row, sample in found:
        # Two merged files may both call their sections 0 and 1.
        name = (
            f"{row.name}_{sample.name}" if uses[sample.name] > 1 and row.name != sample.name else sample.name
        )
        has_own_block = sheet and not row.cells.get("block")
        samples.append(replace(sample, name=name, block=name if has_own_block else sample.block))
    refuse_repeats(origin, samples)
    return sorted(_with_own_design(samples, from_sheet=bool(sheet)), key=lambda sample: sample.name)


def _with_choices(row: Sample, choices: Mapping[str, Any]) -> Sample:
    if row.source is None:
        return row
    left_open = {name: value for name, value in choices.items() if getattr(row.source, name) is None}
    return replace(row, source=replace(row.source, **left_open))


def _sections_of(
    origin: str | Path, rows: list[Sample], parts: Parts, *, from_sheet: bool
) -> list[tuple[Sample, Sample]]:
    """Each section with its row. A row named after one of the file's sections stands for that one alone."""
    if not parts.sections:
        return [(row, row) for row in rows]
    warnings = list(parts.warnings)
    if from_sheet and all(row.name in parts.sections for row in rows):
        wanted = [(row, row.name) for row in rows]
        if others := sorted(parts.sections.keys() - {row.name for row in rows}):
            warnings.append(f"The file also holds {listing(others)}, which the sample sheet does not name.")
    elif len(rows) == 1:
        wanted = [(rows[0], name) for name in parts.sections]
        if not from_sheet:
            warnings.append(_ONE_BLOCK)
    else:
        raise InputError(
            origin,
            f"{listing(row.name for row in rows)} are the same file, whose sections are "
            f"{listing(parts.sections, most=50)}.",
            "List it once, or give each of its sections a row under the name that the file has for it.",
        )
    sections = []
    for row, name in wanted:
        assert row.source
        source = replace(row.source, section_key=parts.key, part=name)
        cells = {**parts.sections[name], **row.cells}
        sections.append((row, replace(row, name=name, source=source, cells=cells, warnings=tuple(warnings))))
    return sections


def _with_own_design(samples: list[Sample], *, from_sheet: bool) -> list[Sample]:
    """A merged file's own patients and conditions count where the sheet has none, if they can be compared."""
    patients, conditions = (
        [sample.cells.get(key, "") for sample in samples] for key in ("patient", "condition")
    )
    if any(sample.patient or sample.condition for sample in samples) or not any(patients + conditions):
        return samples
    if not all(patients):
        note = "The file's own patients or conditions were not used, since not every section has a patient."
        return [
            replace(sample, warnings=(*sample.warnings, f"{note} Give both in a sample sheet."))
            for sample in samples
        ]
    sizes = Counter(condition for condition, _ in set(zip(conditions, patients, strict=True)))
    compared = all(conditions) and min(sizes.values()) > 1
    note = f"Patients{' and conditions' if compared else ''} were taken from the file's obs."
    if any(conditions) and not compared:
        note += " Its conditions were not: each section needs one, and each condition needs two patients."
    several = len(set(patients)) > 1
    return [
        replace(
            sample,
            patient=patient,
            condition=condition if compared else None,
            # Sections of different patients are not adjacent cuts.
            block=sample.name if several and not from_sheet else sample.block,
            warnings=(*(own for own in sample.warnings if not (several and own == _ONE_BLOCK)), note),
        )
        for sample, patient, condition in zip(samples, patients, conditions, strict=True)
    ]


def _h5ad_parts(path: Path, section_key: str | None) -> Parts:
    import numpy as np

    from svgmrf.inputs.core.layout import read_layout
    from svgmrf.inputs.core.merged import as_groups
    from svgmrf.inputs.core.stores import Coded, open_hdf5

    with open_hdf5(path, "an AnnData file") as file:
        obs, _, _, (key, groups, warnings) = read_layout(path, file, section_key)
    if len(groups.levels) < 2:
        return Parts(None, {}, [])
    firsts = np.unique(groups.codes, return_index=True)[1]
    sections: dict[str, dict[str, str]] = {name: {} for name in groups.levels}
    for name, column in obs.columns.items():
        values = column.codes if isinstance(column, Coded) else column
        if (values == values[firsts][groups.codes]).all():
            own = Coded(values[firsts], column.levels) if isinstance(column, Coded) else values[firsts]
            for cells, value in zip(sections.values(), as_groups(own).values(), strict=True):
                cells[column_key(name)] = value
    return Parts(key, sections, warnings)
