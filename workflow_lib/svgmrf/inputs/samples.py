"""The sections of a run: the sheet's rows or the given paths, with each merged file split into its own."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from svgmrf.errors import InputError
from svgmrf.inputs.core.file_names import DENSE_ROLES, role_of
from svgmrf.inputs.core.headings import AND, CONDITION, NONE, PATIENT, Heading, may_divide, names_columns
from svgmrf.inputs.core.locate import SectionFiles, SectionSource, library_names, library_table, locate
from svgmrf.inputs.files import ChoiceError, read_bytes, reading
from svgmrf.inputs.user_files.sheet import (
    Sample,
    data_identity,
    may_hold_several,
    read_sheet,
    refuse_repeats,
    samples_from_paths,
)
from svgmrf.inputs.user_files.tables import TITLE_LINES, column_key, group_alike
from svgmrf.inputs.user_files.text import listing, read_lines
from svgmrf.support.limits import MAX_CELL_TABLE_BYTES

if TYPE_CHECKING:
    import pandas as pd

    from svgmrf.inputs.core.merged import Split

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
    # Whether they are different pieces of tissue, as the cores of an array are.
    apart: bool = False
    # For a file of one section, its columns that have one value.
    whole: dict[str, str] | None = None


_WHOLE = Parts(None, {}, [])


def is_sheet(path: str | Path) -> bool:
    return str(path).lower().endswith(_SHEET_ENDINGS) and not (
        Path(path).is_dir() or role_of(Path(path)) in DENSE_ROLES
    )


def find_parts(source: SectionSource) -> Parts:
    files, keys = locate(source), (source.section_key, source.patient_key)
    if files.is_aggr:
        return _aggr_parts(files)
    if files.platform in ("visium", "hd_cells") or ((keys[0] or "").casefold() == NONE and not keys[1]):
        return _WHOLE
    if files.positions:
        headings = _headings(files.positions)
        if not any(map(may_divide, headings)) and not any(names_columns(key, headings) for key in keys):
            return _WHOLE
    if absent := " ".join(name for name in ("anndata", "pyarrow", "PIL") if find_spec(name) is None):
        cause = (
            f"its sections must be listed before the jobs are planned, and Snakemake's Python lacks {absent}."
        )
        remedy = (
            f"Run `pip install {absent.replace('PIL', 'pillow')}` there, or set `section_key` to `{NONE}`."
        )
        raise InputError(files.matrix, cause, remedy)
    from svgmrf.inputs.platforms import cells, h5ad

    if files.positions:
        table, split = cells.split_cells(files, source)
        return _parts(table.labels, split)
    with h5ad.opened(source) as contents:
        return _parts(contents.obs, h5ad.read_layout(contents, source).split)


def list_samples(
    sheet: str | Path | None,
    paths: Iterable[str | Path | SectionSource],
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
        parts = find(own[0].source) if own[0].source and may_hold_several(own[0]) else _WHOLE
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
        return [(row, _with_own_cells(row, parts.whole or {})) for row in rows]
    warnings = list(parts.warnings)
    if from_sheet and all(row.name in parts.sections for row in rows):
        wanted = [(row, row.name) for row in rows]
        if others := sorted(parts.sections.keys() - {row.name for row in rows}):
            warnings.append(f"The file also holds {listing(others)}, which the sample sheet does not name.")
    elif len(rows) == 1:
        wanted = [(rows[0], name) for name in parts.sections]
        if not (from_sheet or parts.apart) and len(wanted) > 1:
            warnings.append(_ONE_BLOCK)
        patients = {
            tuple(cell for key, cell in own.items() if PATIENT.fullmatch(key))
            for own in parts.sections.values()
        }
        if rows[0].patient and len(patients) > 1:
            warnings.append(
                f"The sample sheet gives all of this file to the patient {rows[0].patient!r}, though it "
                f"names {len(patients)}. Empty that cell to use the file's own."
            )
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
        sample = replace(_with_own_cells(row, parts.sections[name]), source=source, warnings=tuple(warnings))
        if not (from_sheet and len(parts.sections) == 1):
            sample = replace(sample, name=name)
        if parts.apart and not (from_sheet and row.name == name):
            # Two cuts of one array share a block in the sheet, and so does each core with itself.
            sample = replace(sample, block=f"{row.block if from_sheet else row.name}_{name}")
        sections.append((row, sample))
    return sections


def _with_own_cells(row: Sample, of_file: Mapping[str, str]) -> Sample:
    """The sheet's cells go before the file's, unless they are blank. Only a sheet names blocks."""
    given = {key: cell for key, cell in row.cells.items() if cell or key not in of_file}
    cells = {**of_file, **given, "block": row.cells.get("block", "")}
    return replace(row, cells=cells if "block" in of_file else {**of_file, **given}, of_file=of_file)


def _of_files(samples: list[Sample], name: str, form: Heading) -> list[str]:
    """Each section's patient or condition, by the sheet or else by its file. Blank where neither says."""
    found: list[dict[str, str]] = []
    for sample in samples:
        own, source = sample.of_file, sample.source
        key = source.patient_key if source and name == "patient" else None
        parts = [column_key(part) for part in (key or "").split(AND)]
        if getattr(sample, name) or not source or parts == [NONE]:
            found.append({name: getattr(sample, name) or ""})
        elif key and not set(parts) <= set(own):
            cause = f"it has no column {key!r} with one value in each section."
            raise ChoiceError(source.path, cause, "patient_key", [*own, NONE])
        elif key:
            found.append({name: "_".join(own[part] for part in parts)})
        else:
            found.append({heading: cell for heading, cell in own.items() if cell and form.fullmatch(heading)})
    for headings in set(map(tuple, found)):
        rows = [row for row, cells in enumerate(found) if tuple(cells) == headings]
        columns = [[found[row][heading] for row in rows] for heading in headings]
        # `case` may hold the patients' names, or say case and control.
        is_group = (
            headings == ("case",) and sum(cell.lower() in ("control", "ctrl") for cell in columns[0]) > 1
        )
        if is_group or not group_alike(columns):
            source = samples[rows[0]].source
            path, cause = (
                source.path if source else "",
                f"it is unclear which of its columns names the {name}s: ",
            )
            if name == "patient":
                raise ChoiceError(
                    path,
                    f"{cause}{listing(headings)}.",
                    "patient_key",
                    [*sorted(headings, key="case".__eq__), NONE],
                )
            raise InputError(path, f"{cause}{listing(headings)}.", "Give the `condition` in a sample sheet.")
    return [cells.get(name) or cells.get(min(cells, key="case".__eq__, default=""), "") for cells in found]


def _with_own_design(samples: list[Sample], *, from_sheet: bool) -> list[Sample]:
    """A file's own patients and conditions count where the sheet has none, if they can be compared."""
    if all(sample.patient for sample in samples):
        return samples
    patients, conditions = _of_files(samples, "patient", PATIENT), _of_files(samples, "condition", CONDITION)
    is_merged = any(sample.source and sample.source.part for sample in samples)
    given = [sample.patient or "" for sample in samples], [sample.condition or "" for sample in samples]
    if (patients, conditions) == given or not (is_merged or len(set(patients)) > 1):
        return samples
    if not all(patients):
        note = "The file's own patients or conditions were not used, since not every section has a patient."
        return [
            replace(sample, warnings=(*sample.warnings, f"{note} Give both in a sample sheet."))
            for sample in samples
        ]
    sizes = Counter(condition for condition, _ in set(zip(conditions, patients, strict=True)))
    # Conditions that the sheet gives stand, and the check of the design says what they lack.
    compared = any(sample.condition for sample in samples) or (all(conditions) and min(sizes.values()) > 1)
    note = f"Patients{' and conditions' if compared else ''} were taken from the file's own columns."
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


def _headings(path: Path) -> set[str]:
    """The column keys that a table of cells may have. A vendor's own table thus needs no pandas here."""
    if ".parquet" not in path.name.lower():
        lines = next(read_lines(path, MAX_CELL_TABLE_BYTES), [])[:TITLE_LINES]
        return {column_key(cell) for line in lines for cell in re.split(r"[\t,;|]", line)}
    if find_spec("pyarrow") is None:
        return set()
    from pyarrow import BufferReader, parquet

    with reading(path, "a parquet table"):
        source = BufferReader(read_bytes(path, MAX_CELL_TABLE_BYTES)) if path.suffix == ".gz" else path
        return set(map(column_key, parquet.read_schema(source).names))


def _aggr_parts(files: SectionFiles) -> Parts:
    assert files.positions
    names = list(library_names(files.positions, files.libraries))
    if files.libraries is None:
        return Parts(None, {name: {} for name in names} if len(names) > 1 else {}, [])
    table = library_table(files.libraries)
    columns = {key: table.column(key) for key in table.columns if key and table.columns.count(key) == 1}
    rows = ({key: cells[row] for key, cells in columns.items()} for row in range(len(names)))
    return Parts(None, dict(zip(names, rows, strict=True)), [])


def _parts(obs: "pd.DataFrame", split: "Split") -> Parts:
    from svgmrf.inputs.core.groups import as_groups, refines

    codes = split.sections.codes
    firsts = {name: (split.sections == name).argmax() for name in split.sections.categories}
    sections: dict[str, dict[str, str]] = {name: {} for name in firsts}
    # Of `Patient` and `patient`, the latter comes last, and stands.
    for heading in sorted(obs, key=lambda name: name == column_key(name)):
        if (groups := as_groups(obs[heading], len(firsts))) is not None and refines(codes, groups.codes):
            for name, row in firsts.items():
                sections[name][column_key(heading)] = groups[row]
    if len(sections) > 1:
        return Parts(split.key, sections, split.warnings, split.apart)
    return Parts(None, {}, [], whole=sections.popitem()[1])
