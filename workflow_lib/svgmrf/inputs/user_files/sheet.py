"""Which sections a run has, by the sample sheet or by paths, and each one's patient and condition."""

import difflib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator

from svgmrf.errors import InputError
from svgmrf.inputs.core.locate import SectionSource, locate
from svgmrf.inputs.design import check_names
from svgmrf.inputs.user_files.config_file import read_yaml
from svgmrf.inputs.user_files.tables import Row, Table, column_key, is_total, read_typed_table
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.home import WORKFLOW_HOME

_SCHEMA = WORKFLOW_HOME / "config" / "schemas" / "samples.schema.yaml"
_PUBLIC_ID = re.compile(r"(V1|Parent_Visium|Targeted_Visium|Visium)_[\w.-]+")
# Names that Space Ranger gives to every run, and that so tell no section from another.
_STANDARD_NAME = re.compile(
    r"outs|(binned|segmented)_outputs|square_\d+um|tables?|cell_by_gene|exprMat_file"
    r"|((filtered|raw)_feature_(bc|cell)_|cell_feature_)?matrix"
)
_SUFFIX = re.compile(
    r"(_((filtered|raw)_feature_(bc|cell)_|cell_feature_)?matrix)?\.(h5ad|h5|mtx|mtx\.gz|zarr)$"
    r"|(_(cell_by_gene|exprMat_file))?\.(csv|tsv|txt)(\.gz)?$",
    re.IGNORECASE,
)
# What other workflows call the column, in order of preference.
_SECTION_HEADINGS = ("section", "section_id", "section_name", "sample", "sample_id", "sample_name")
# Notes are often headed `patient_id` or `section_id`, so only a slip of the finger counts against these.
_LIKENESS = {
    "patient": 0.85,
    "condition": 0.87,
    "section_key": 0.85,
    "patient_key": 0.9,
    "positions": 0.95,
    "round_counts": 0.9,
}
_CHOICES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(["prefix", "genome", "layer", "section_key", "patient_key", "positions"], str),
    "unit_um": lambda cell: float(cell.rstrip(" uµμm").replace(",", ".")),
    "bin_um": lambda cell: int(re.split(r"\D", cell)[0]),
    "round_counts": lambda cell: cell.lower() in ("true", "yes", "1"),
}
_OWN_COLUMNS = ("library_id", "barcode", "total_counts", "detected_genes", "cell_area_um2", "region")
_OTHER_HEADINGS = {
    "patient": r"(patient|donor|subject|individual|animal)(_?(id|name|no|number))?",
    "condition": r"condition_\w+",
}


@dataclass(frozen=True)
class Sample:
    """One section of a run. It has either a `source` on disk or the id of a public `dataset`."""

    name: str
    block: str
    source: SectionSource | None
    dataset: str | None = None
    # None where the sheet has no such column, and '' where its cell is blank.
    patient: str | None = None
    condition: str | None = None
    # The section's whole row of the sheet, by `column_key`.
    cells: Mapping[str, str] = field(default_factory=dict, compare=False)
    warnings: tuple[str, ...] = ()
    # The columns of its own file that have one value in each section.
    of_file: Mapping[str, str] = field(default_factory=dict, compare=False)


def read_sheet(path: str | Path) -> list[Sample]:
    path = Path(path)
    schema = read_yaml(_SCHEMA)
    table = read_typed_table(
        path,
        lambda columns: bool({*columns} & {*_SECTION_HEADINGS} and {*columns} & {"path", "dataset"}),
        "Begin with a header that names the columns `section` (or `sample`) and `path` (or `dataset`).",
    )
    heading = next(name for name in _SECTION_HEADINGS if name in table.columns)
    table = replace(table, columns=["section" if name == heading else name for name in table.columns])
    table = replace(table, rows=[row for row in table.rows if not _is_remark(table, row)] or table.rows)
    _refuse_misspelt_columns(path, table.columns, list(schema["properties"]))
    columns = {name: table.column(name) for name in schema["properties"] if name in table.columns}
    validator = Draft202012Validator(schema)
    samples = []
    for index, row in enumerate(table.rows):
        record = {name: cells[index] for name, cells in columns.items() if cells[index]}
        _validate(path, row.line, record, validator)
        pairs = zip_longest(table.columns, row.cells, fillvalue="")
        cells = {
            key: unicodedata.normalize("NFC", cell)
            for key, cell in pairs
            if key and table.columns.count(key) == 1
        }
        sample = _sample(path, row.line, record)
        samples.append(
            replace(sample, patient=cells.get("patient"), condition=cells.get("condition"), cells=cells)
        )
    refuse_repeats(path, samples, is_split=False)
    blocks = {sample.cells.get("block") for sample in samples}
    if clash := [
        sample.name for sample in samples if sample.name in blocks and not sample.cells.get("block")
    ]:
        cause = f"section {listing(clash)} has no block, but a block has its name."
        raise InputError(path, cause, "Fill in its block.")
    return samples


def _is_remark(table: Table, row: Row) -> bool:
    """A row of units under the header, or of sums at the foot. Neither names any data."""
    cells = dict(zip(table.columns, row.cells, strict=False))
    name, path, dataset = (cells.get(key, "") for key in ("section", "path", "dataset"))
    if is_total(next(filter(None, row.cells))):
        return not dataset and not (path and (table.path.parent / path).exists())
    is_unit = re.compile(r"|[-–—]|[(\[].*[)\]]").fullmatch
    return row is table.rows[0] and all(map(is_unit, (name, path, dataset)))


def samples_from_paths(paths: Iterable[str | Path | SectionSource]) -> list[Sample]:
    """Sections of one block, named after their folders. Parent folders tell equal names apart."""
    sources = [
        path
        if isinstance(path, SectionSource)
        else SectionSource(Path(os.path.abspath(os.path.expanduser(path))))  # noqa: PTH100, PTH111
        for path in paths
    ]
    parts = [_name_parts(source.path) for source in sources]
    names = [own[-1] for own in parts]
    for depth in range(2, max(map(len, parts), default=0) + 1):
        uses = Counter(names)
        names = [
            "_".join(own[-depth:]) if uses[name] > 1 else name for name, own in zip(names, parts, strict=True)
        ]
    if len(set(names)) < len(names):
        names = [f"{own[-1]}_{number}" for number, own in enumerate(parts, start=1)]
    samples = [Sample(name, "1", source) for name, source in zip(names, sources, strict=True)]
    refuse_repeats("sections", samples, is_split=False)
    return samples


def _name_parts(place: Path) -> list[str]:
    parts = [*(part.removesuffix(".zarr") for part in place.parts[1:-1]), _SUFFIX.sub("", place.name)]
    return [part for part in parts if part and not _STANDARD_NAME.fullmatch(part)] or ["section"]


def _refuse_misspelt_columns(path: Path, columns: list[str], known: list[str]) -> None:
    """Other columns are the user's notes, but a misspelt `block` would silently change the result."""
    absent = [name for name in known if name not in columns]
    for column in columns:
        close = [
            name
            for name in absent
            if difflib.SequenceMatcher(None, name, column).ratio() >= _LIKENESS.get(name, 0.75)
        ]
        if column not in known and close:
            raise InputError(
                path,
                f"the column {column!r} is unknown. Did you mean {close[0]!r}?",
                f"Rename it to {close[0]!r}, or to something unlike it if it holds your own notes.",
            )


def _validate(path: Path, line: int, record: dict[str, str], validator: Draft202012Validator) -> None:
    for error in validator.iter_errors(record):
        if error.path:
            column = error.path[0]
            wanted = validator.schema["properties"][column]["description"]  # type: ignore[index]
            cause, remedy = f"has {listing([error.instance])} as its {column}", f"Give {wanted}."
        elif error.validator == "required":
            cause, remedy = "has no section name", "Name the section, or remove the row."
        elif error.validator == "oneOf":
            cause, remedy = "needs a `path` or a `dataset`, and not both", "Fill in exactly one of the two."
        else:
            cause, remedy = f"has a setting that only applies to a path ({error.message})", "Empty that cell."
        raise InputError(path, f"line {line} {cause}.", remedy)


def _sample(sheet: Path, line: int, record: dict[str, str]) -> Sample:
    name = unicodedata.normalize("NFC", record["section"])
    block = unicodedata.normalize("NFC", record.get("block", name))
    if "dataset" in record:
        return Sample(name, block, None, record["dataset"])
    choices = {key: _CHOICES[key](cell) for key, cell in record.items() if key in _CHOICES}
    return Sample(name, block, SectionSource(_existing_path(sheet, line, record["path"]), **choices))


def _existing_path(sheet: Path, line: int, typed: str) -> Path:
    # Sheets travel between Windows, macOS and Linux, which differ in slashes and in how they store accents.
    forward = typed.replace("\\", "/")
    for spelling in (typed, *(unicodedata.normalize(form, forward) for form in ("NFC", "NFD"))):
        place = sheet.absolute().parent / os.path.expanduser(spelling)  # noqa: PTH111
        if os.path.exists(place):  # noqa: PTH110 (Path.exists raises on a name that is too long)
            return place.resolve()
    remedy = f"Correct the path. A relative one counts from {sheet.absolute().parent}."
    if _PUBLIC_ID.fullmatch(typed):
        remedy = (
            "If this is the id of a public 10x data set, put it in a column `dataset` in place of `path`."
        )
    raise InputError(sheet, f"line {line} has the path {typed!r}, which does not exist.", remedy)


def refuse_repeats(origin: str | Path, samples: list[Sample], *, is_split: bool = True) -> None:
    """Until merged files are split, several rows may name one, each for a section of its own."""
    if repeated := [name for name, uses in Counter(sample.name for sample in samples).items() if uses > 1]:
        raise InputError(origin, f"two sections are named {listing(repeated)}.", "Give each its own name.")
    seen: dict[object, Sample] = {}
    for sample in samples:
        part = sample.source and sample.source.part
        own = sample.name if not is_split and may_hold_several(sample) else part
        first = seen.setdefault((data_identity(sample), own), sample)
        if first is not sample:
            where = sample.source.path if sample.source else sample.dataset
            raise InputError(
                origin,
                f"the same data is given twice, as {first.name!r} and {sample.name!r} ({where}).",
                "Name each section once: a copy would count every spot twice.",
            )


def data_identity(sample: Sample) -> object:
    """A run folder, its outs/ and a link to either are the same data."""
    if sample.source is None:
        return sample.dataset
    if sample.source.contents is not None:
        return id(sample.source.contents)
    try:
        return locate(sample.source).matrix.resolve()
    except InputError:
        # Reading the section reports this, with the rest of what is wrong with it.
        return sample.source


def may_hold_several(sample: Sample) -> bool:
    try:
        files = locate(sample.source) if sample.source else None
    except InputError:
        return False
    return files is not None and (files.platform not in ("visium", "hd_cells") or files.is_aggr)


def design_columns(
    samples: Sequence[Sample], covariates: Sequence[str], source: str | Path
) -> dict[str, dict[str, str]]:
    """By column, then by section: patient, condition and the covariates, as text with '' for a blank.

    A covariate keeps the spelling of the setting. A `patient` or `condition` that is all blank is left out.
    """
    columns = {}
    for name in ("patient", "condition"):
        cells = {sample.name: getattr(sample, name) or "" for sample in samples}
        if any(cells.values()):
            columns[name] = cells
    check_names(((own.block, own.patient or "", own.condition or "") for own in samples), source)
    known = list(dict.fromkeys(name for sample in samples for name in sample.cells))
    for name in covariates:
        key = column_key(name)
        if key not in known:
            raise InputError(
                source,
                f"`patients.covariates` names {name!r}, but no column of a sample sheet has that heading."
                + f" Its columns are {listing(known)}." * bool(known),
                "List the sections in a sample sheet with that column, or correct the setting.",
            )
        if name in _OWN_COLUMNS:
            raise InputError(
                source,
                f"the covariate {name!r} has the name of a column that svgmrf writes for each spot.",
                "Rename it in the sheet and in `patients.covariates`.",
            )
        if name not in ("section", "block"):
            columns.setdefault(name, {sample.name: sample.cells.get(key, "") for sample in samples})
    return columns


def unused_design_columns(samples: Sequence[Sample]) -> list[str]:
    """Warnings about columns that seem to name patients or conditions, under another heading."""
    columns = dict.fromkeys(name for own in samples for name in own.cells if name not in own.of_file)
    warnings = []
    for wanted, form in _OTHER_HEADINGS.items():
        alike = [name for name in columns if re.fullmatch(form, name)]
        if alike and wanted not in columns:
            warnings.append(
                f"The column {alike[0]!r} is not used. If it gives the {wanted}, name it `{wanted}`."
            )
    return warnings
