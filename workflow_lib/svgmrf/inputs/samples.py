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
from svgmrf.inputs.core.headings import CONDITION, PATIENT, may_divide, names_columns
from svgmrf.inputs.core.locate import (
    ONE_SECTION,
    SectionFiles,
    SectionSource,
    library_names,
    library_table,
    locate,
)
from svgmrf.inputs.files import read_bytes, reading
from svgmrf.inputs.user_files.sheet import (
    Sample,
    data_identity,
    may_hold_several,
    read_sheet,
    refuse_repeats,
    samples_from_paths,
)
from svgmrf.inputs.user_files.tables import TITLE_LINES, column_key
from svgmrf.inputs.user_files.text import listing, read_lines
from svgmrf.support.limits import MAX_CELL_TABLE_BYTES

if TYPE_CHECKING:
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
    # For a file of one section, its patient and condition.
    whole: dict[str, str] | None = None


def is_sheet(path: str | Path) -> bool:
    return str(path).lower().endswith(_SHEET_ENDINGS) and not (
        Path(path).is_dir() or role_of(Path(path)) in DENSE_ROLES
    )


def find_parts(source: SectionSource) -> Parts:
    files = locate(source)
    if files.is_aggr:
        return _aggr_parts(files)
    if (source.section_key or "").casefold() == ONE_SECTION or files.platform in ("visium", "hd_cells"):
        return Parts(None, {}, [])
    if files.positions is None:
        _require(files.matrix, "h5py", *["zarr", "shapely", "pyarrow"] * files.matrix.is_dir())
        from svgmrf.inputs.core.layout import read_layout
        from svgmrf.inputs.core.stores import open_anndata

        with open_anndata(files.matrix) as file:
            layout = read_layout(files.matrix, file, source.section_key)
        return _parts(layout.obs.columns, layout.split)
    keys = _headings(files.positions)
    if not (any(map(may_divide, keys)) or names_columns(source.section_key, keys)):
        return Parts(None, {}, [])
    _require(files.positions, "pandas", "scipy", "h5py", "pillow")
    from svgmrf.inputs.core.cell_tables import split_cells
    from svgmrf.inputs.platforms import cosmx, merscope, xenium

    read = {"xenium": xenium.xenium_cells, "merscope": merscope.merscope_cells, "cosmx": cosmx.cosmx_cells}
    cells = read[files.platform](files.positions, None)
    return _parts(cells.labels, split_cells(files.positions, cells, source.section_key))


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
        return [(row, replace(row, cells=_own_cells(parts.whole or {}, row))) for row in rows]
    warnings = list(parts.warnings)
    if from_sheet and all(row.name in parts.sections for row in rows):
        wanted = [(row, row.name) for row in rows]
        if others := sorted(parts.sections.keys() - {row.name for row in rows}):
            warnings.append(f"The file also holds {listing(others)}, which the sample sheet does not name.")
    elif len(rows) == 1:
        wanted = [(rows[0], name) for name in parts.sections]
        if not (from_sheet or parts.apart) and len(wanted) > 1:
            warnings.append(_ONE_BLOCK)
        patients = {cells.get("patient") for cells in parts.sections.values()} - {None, ""}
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
        sample = replace(
            row, source=source, cells=_own_cells(parts.sections[name], row), warnings=tuple(warnings)
        )
        if not (from_sheet and len(parts.sections) == 1):
            sample = replace(sample, name=name)
        if parts.apart and not (from_sheet and row.name == name):
            # Two cuts of one array share a block in the sheet, and so does each core with itself.
            sample = replace(sample, block=f"{row.block if from_sheet else row.name}_{name}")
        sections.append((row, sample))
    return sections


def _own_cells(of_file: Mapping[str, str], row: Sample) -> dict[str, str]:
    """The sheet's cells go before the file's, unless they are blank. Only a sheet names blocks."""
    given = {key: cell for key, cell in row.cells.items() if cell or key not in of_file}
    return {**of_file, **given, **({"block": row.cells.get("block", "")} if "block" in of_file else {})}


def _with_own_design(samples: list[Sample], *, from_sheet: bool) -> list[Sample]:
    """A file's own patients and conditions count where the sheet has none, if they can be compared."""
    patients, conditions = (
        [sample.cells.get(key, "") for sample in samples] for key in ("patient", "condition")
    )
    is_merged = any(sample.source and sample.source.part for sample in samples)
    of_files = [
        own and not given
        for sample, patient, condition in zip(samples, patients, conditions, strict=True)
        for own, given in ((patient, sample.patient), (condition, sample.condition))
    ]
    if all(sample.patient for sample in samples) or not any(of_files):
        return samples
    if not is_merged and len(set(patients)) < 2:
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


def _require(path: Path, *packages: str) -> None:
    if absent := [name for name in packages if find_spec({"pillow": "PIL"}.get(name, name)) is None]:
        raise InputError(
            path,
            "its sections must be listed before the jobs are planned, and Snakemake's own Python lacks "
            f"{' and '.join(absent)}.",
            f"Run `pip install {' '.join(absent)}` there, or set `section_key` to `{ONE_SECTION}` if it is "
            "one section.",
        )


def _headings(path: Path) -> set[str]:
    """The column keys that a table of cells may have. A vendor's own table thus needs no pandas here."""
    if ".parquet" not in path.name.lower():
        lines = next(read_lines(path, MAX_CELL_TABLE_BYTES))[:TITLE_LINES]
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
    return Parts(None, dict(zip(names, map(_with_design, rows), strict=True)), [])


def _parts(columns: Mapping[str, Any], split: "Split") -> Parts:
    import numpy as np

    from svgmrf.inputs.core.merged import as_groups
    from svgmrf.inputs.core.stores import Coded

    groups = split.groups
    firsts = np.unique(groups.codes, return_index=True)[1]
    sections: dict[str, dict[str, str]] = {name: {} for name in groups.levels}
    # Of `Patient` and `patient`, the latter comes last, and stands.
    for name, column in sorted(columns.items(), key=lambda item: item[0] == column_key(item[0])):
        values = column.codes if isinstance(column, Coded) else column
        if (values == values[firsts][groups.codes]).all():
            own = Coded(values[firsts], column.levels) if isinstance(column, Coded) else values[firsts]
            for cells, value in zip(sections.values(), as_groups(own).values(), strict=True):
                cells[column_key(name)] = value
    sections = {name: _with_design(cells) for name, cells in sections.items()}
    if len(sections) > 1:
        return Parts(split.key, sections, split.warnings, split.apart)
    [cells] = sections.values()
    return Parts(None, {}, [], whole={key: cells[key] for key in ("patient", "condition") if cells.get(key)})


def _with_design(cells: dict[str, str]) -> dict[str, str]:
    """A file's `donor` or `patient_id` is its `patient`."""
    for name, form in (("patient", PATIENT), ("condition", CONDITION)):
        if alike := [key for key in cells if form.fullmatch(key)]:
            cells = {name: cells[alike[0]], **cells}
    return cells
