"""Which column of obs, if any, tells the sections of a merged AnnData apart. It needs only NumPy.

A column is taken where its name says so and the positions agree. Where only one of the two speaks, the user
is asked: cell types lie over each other just as sections do. Patients, cores and conditions that lie side by
side on one slide are sections too, so that no neighbourhood spans two of them.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svgmrf.errors import InputError
from svgmrf.inputs.core.headings import (
    ABOUT_CELLS,
    AND,
    CONDITION,
    CORE,
    FIELD,
    LIKELY,
    PATIENT,
    POSSIBLE,
    SURE,
)
from svgmrf.inputs.core.locate import ONE_SECTION
from svgmrf.inputs.core.overlap import (
    FEWEST_IN_A_SECTION,
    FEWEST_SPOTS,
    Overlap,
    field_cover,
    in_runs,
    numbered,
    refines,
)
from svgmrf.inputs.core.stores import Coded, plain
from svgmrf.inputs.files import ChoiceError
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.limits import MAX_SECTIONS

# Fields of view that lie side by side cover the tissue once, and two that lie over each other twice.
_MOST_COVER = 1.5


class Split(NamedTuple):
    """`key` is None for one section. `groups` numbers the sections in the order of their names."""

    key: str | None
    groups: Coded
    warnings: list[str]
    # Whether the sections are different pieces of tissue, and so never adjacent cuts of one.
    apart: bool = False
    # Whether rows that share a place are cells of one section.
    shared_places: bool = False


def choose_split(
    source: str | Path,
    names: Sequence[str],
    obs: Mapping[str, Any],
    xy: np.ndarray,
    key: str | None,
    *,
    libraries: Collection[str] = (),
    elements: str | None = None,
    on_slide: bool = False,
) -> Split:
    """The sections by the user's `key`, or else by the columns' names and the positions.

    `elements` is the column that names a SpatialData table's elements. With `on_slide`, the positions are
    known not to be those within a field of view.
    """
    candidates = _candidates(obs, len(names))
    design = _design_columns(candidates)
    fields = None if on_slide else field_column(obs)
    if key is not None and key.casefold() == ONE_SECTION:
        warnings = [
            f"obs[{name!r}] has {len(candidates[name].levels)} values, but all spots were read as one "
            "section. Neighbourhoods may span them, and they are not compared."
            for name in design[:1]
        ]
        split = one_section(len(names), warnings)._replace(shared_places=True)
    elif key is not None and key != "auto":
        overlap, split = Overlap(names, xy, _lattice(obs)), split_by(source, obs, key)
        split = split._replace(
            shared_places=_are_mapped(candidates, overlap) and overlap.stacked(split.groups.codes)
        )
        split = _by_design(source, obs, candidates, overlap, split)
    else:
        if fields:
            # First, or the columns that such fields confuse would be offered as sections.
            likely = [own.codes for name, own in candidates.items() if _is_named(name) or name in design]
            _check_fields(source, obs, fields, xy, numbered(np.zeros(len(names)), *likely))
        split = find_split(source, names, obs, xy, libraries, elements)
    if fields:
        _check_fields(source, obs, fields, xy, split.groups.codes)
    return split


def split_by(source: str | Path, obs: Mapping[str, Any], key: str) -> Split:
    """The sections that the user's `key` names: one column, or several joined by `+`."""
    wanted = [key] if _column_named(obs, key) else [part.strip() for part in key.split(AND)]
    columns = {}
    for part in wanted:
        if (name := _column_named(obs, part)) is None:
            raise _choose(source, f"its obs has no column {part!r}. It has {listing(obs, most=40)}.")
        columns[name] = groups = as_groups(obs[name])
        if "" in groups.levels:
            cause = f"{np.count_nonzero(groups.codes == 0):,} spots have no section in obs[{name!r}]."
            raise _choose(source, cause, "Fill in that column, remove those spots, or name another")
    codes = numbered(*(groups.codes for groups in columns.values()))
    if codes.max() >= MAX_SECTIONS:
        cause = f"obs[{key!r}] names {codes.max() + 1:,} sections, and the limit is {MAX_SECTIONS:,}."
        raise _choose(source, cause)
    firsts = np.unique(codes, return_index=True)[1]
    levels = ["_".join(groups.levels[groups.codes[row]] for groups in columns.values()) for row in firsts]
    if len(set(levels)) < len(levels):
        levels = [f"{level}_{number}" for number, level in enumerate(levels, start=1)]
    apart = any(form.fullmatch(column_key(name)) for name in columns for form in (CORE, CONDITION, FIELD))
    return Split(AND.join(columns), as_groups(Coded(codes, np.array(levels, dtype=object))), [], apart)


def find_split(
    source: str | Path,
    names: Sequence[str],
    obs: Mapping[str, Any],
    xy: np.ndarray,
    libraries: Collection[str],
    elements: str | None = None,
) -> Split:
    """`libraries` are the keys of uns["spatial"]."""
    overlap = Overlap(names, xy, _lattice(obs))
    candidates = _candidates(obs, len(names))
    # Fields of view are parts of one section, under whatever name they come.
    if (fields := field_column(obs)) in candidates:
        own = candidates[str(fields)].codes
        candidates = {
            name: groups
            for name, groups in candidates.items()
            if _is_named(name)
            or _design_columns({name: groups})
            or not (refines(own, groups.codes) and refines(groups.codes, own))
        }
    codes = {name: groups.codes for name, groups in candidates.items()}
    sure = [name for name in codes if SURE.fullmatch(column_key(name))]
    sure += [
        name
        for name, groups in candidates.items()
        if (name == elements or set(groups.levels) <= set(libraries)) and name not in sure
    ]
    named = sure + [name for name in codes if LIKELY.fullmatch(column_key(name)) and name not in sure]
    if overlap.stacked(np.zeros(len(names), dtype=np.int64)):
        split = _stacked_split(source, names, obs, codes, named, overlap)
    else:
        split = _loose_split(source, len(names), obs, codes, sure, named, overlap)
    return _by_design(source, obs, candidates, overlap, split)


def _stacked_split(
    source: str | Path,
    names: Sequence[str],
    obs: Mapping[str, Any],
    codes: Mapping[str, np.ndarray],
    named: list[str],
    overlap: Overlap,
) -> Split:
    apart = [name for name in codes if not overlap.stacked(codes[name])]
    if not apart and len(named) < 2 and _are_mapped(codes, overlap):
        split = _chosen(source, obs, named[0]) if named else one_section(len(names))
        return split._replace(shared_places=True)
    named = [name for name in named if name in apart]
    if not named or not all(refines(codes[other], codes[named[0]]) for other in named):
        cause = "its spots share places or barcodes, so it holds several sections"
        raise _in_doubt(source, cause, apart, may_be_one=len(set(names)) == len(names))
    if not all(refines(codes[named[0]], codes[other]) for other in named):
        cause = "it holds several sections, which its columns divide differently"
        raise _in_doubt(source, cause, named, may_be_one=False)
    return _chosen(source, obs, named[0])


def _are_mapped(columns: Iterable[str], overlap: Overlap) -> bool:
    return any(ABOUT_CELLS.search(column_key(name)) for name in columns) and overlap.mapped()


def _loose_split(
    source: str | Path,
    n_spots: int,
    obs: Mapping[str, Any],
    codes: Mapping[str, np.ndarray],
    sure: list[str],
    named: list[str],
    overlap: Overlap,
) -> Split:
    whole = np.zeros(n_spots, dtype=np.int64)
    mixed = [name for name in named if overlap.mixed(codes[name], whole)]
    warnings = []
    if overlap.on_lattice:
        # Spots that interleave on one lattice, without a place in common, are of one capture area.
        if interleaved := [name for name in mixed if name in sure]:
            raise _in_doubt(source, "it names several sections, whose spots interleave", interleaved)
        named = [name for name in named if name not in mixed]
        warnings = [
            f"obs[{name!r}] was not taken for sections: its groups share one lattice." for name in mixed
        ]
    finest = next(
        (name for name in named if all(refines(codes[name], codes[other]) for other in named)), None
    )
    if named and (finest is None or not _convincing(finest, sure, mixed, codes)):
        raise _in_doubt(source, "it may hold several sections", named)
    within = whole if finest is None else codes[finest]
    suspects = [
        name
        for name in ([] if overlap.on_lattice else codes)
        if _may_name_sections(name, codes[name]) and overlap.mixed(codes[name], within)
    ]
    if suspects:
        cause = "groups of its spots lie over each other, so they may be sections"
        raise _in_doubt(source, cause, [*named, *suspects])
    if finest is None and not overlap.on_lattice and (tags := overlap.overlaid_tags()):
        raise _in_doubt(source, f"spots whose names hold {listing(tags)} lie over each other", [])
    return one_section(n_spots, warnings) if finest is None else _chosen(source, obs, finest)


def _by_design(
    source: str | Path,
    obs: Mapping[str, Any],
    candidates: Mapping[str, Coded],
    overlap: Overlap,
    split: Split,
) -> Split:
    """The sections, divided further where one holds several patients, cores or conditions side by side."""
    within = split.groups.codes
    dividing = [name for name in _design_columns(candidates) if not refines(within, candidates[name].codes)]
    mixed = [name for name in dividing if overlap.mixed(candidates[name].codes, within)]
    warnings = [f"obs[{name!r}] does not divide the sections, since its groups interleave." for name in mixed]
    dividing = [name for name in dividing if name not in mixed]
    if not dividing:
        return split._replace(warnings=split.warnings + warnings)
    columns = {split.key: within} if split.key else {}
    columns |= {name: candidates[name].codes for name in dividing}
    finest = numbered(*columns.values())
    # The fewest columns that tell them all apart name the sections.
    for name in reversed(list(columns)):
        others = [codes for other, codes in columns.items() if other != name]
        if others and refines(numbered(*others), finest):
            del columns[name]
    divided = split_by(source, obs, AND.join(columns))
    warning = (
        f"One slide holds several patients, cores or conditions, so each value of obs[{divided.key!r}] "
        f"is a section. If it is one piece of tissue, set `section_key` to `{ONE_SECTION}`."
    )
    return divided._replace(warnings=[*warnings, warning], apart=True, shared_places=split.shared_places)


def field_column(obs: Iterable[Any]) -> Any:
    """The column that names each cell's field of view, or None."""
    return next((name for name in obs if FIELD.fullmatch(column_key(str(name)))), None)


def _check_fields(
    source: str | Path, obs: Mapping[str, Any], name: str, xy: np.ndarray, within: np.ndarray
) -> None:
    if field_cover(xy, as_groups(obs[name]).codes, within) > _MOST_COVER:
        save = "Save the positions on the slide in obsm['spatial'], or make each field a section with"
        raise ChoiceError(
            source,
            f"the fields of view in obs[{name!r}] lie over each other, so its positions are those within "
            "a field, and it has none on the slide.",
            f"{save} `section_key` set to {name!r}.",
            f"{save} `library_key={name!r}`.",
        )


def _design_columns(candidates: Mapping[str, Coded]) -> list[str]:
    """Those that name cores, patients or conditions. One that is true or false marks a part of a tissue."""
    return [
        name
        for form in (CORE, PATIENT, CONDITION)
        for name, groups in candidates.items()
        if form.fullmatch(column_key(name)) and not set(groups.levels) <= {"True", "False", ""}
    ]


def _is_named(name: str) -> bool:
    return bool(SURE.fullmatch(column_key(name)) or LIKELY.fullmatch(column_key(name)))


def _column_named(obs: Mapping[str, Any], key: str) -> str | None:
    alike = [name for name in obs if column_key(name) == column_key(key) and (AND in name) == (AND in key)]
    return key if key in obs else alike[0] if len(alike) == 1 else None


def one_section(n_spots: int, warnings: Sequence[str] = ()) -> Split:
    return Split(None, Coded(np.zeros(n_spots, dtype=np.int64), np.array([""], dtype=object)), list(warnings))


def as_groups(column: np.ndarray | Coded) -> Coded:
    """The values that occur, as sorted text. A missing one is ''."""
    if not isinstance(column, Coded):
        levels, codes = _distinct(column)
        column = Coded(codes, levels)
    used, codes = np.unique(column.codes, return_inverse=True)
    texts = ["" if code < 0 else _as_text(column.levels[code]) for code in used]
    levels, order = np.unique(np.array(texts, dtype=object), return_inverse=True)
    return Coded(order[codes], levels)


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if values.dtype != object:
        return np.unique(values, return_inverse=True)
    seen: dict[Any, int] = {}
    codes = np.array([seen.setdefault(value, len(seen)) for value in values.tolist()], dtype=np.int64)
    return np.array(list(seen), dtype=object), codes


def _as_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    return "" if value is None else str(value).strip()


def _candidates(obs: Mapping[str, Any], n_spots: int) -> dict[str, Coded]:
    most = min(MAX_SECTIONS, n_spots // FEWEST_SPOTS)
    candidates = {}
    for name, column in obs.items():
        # A first look spares sorting each column of measurements.
        if isinstance(column, Coded) or len(set(column[: 4 * MAX_SECTIONS].tolist())) <= most:
            groups = as_groups(column)
            # A few rows that differ from all others are a slip, or were never filled in.
            if len(groups.levels) <= most and _outside_the_largest(groups.codes) >= FEWEST_SPOTS:
                candidates[name] = groups
    return candidates


def _outside_the_largest(codes: np.ndarray) -> int:
    return len(codes) - int(np.bincount(codes).max())


def summed_bins(obs: Mapping[Any, Any]) -> bool:
    """Whether the rows are cells that bin2cell has summed: their array_row is the mean of their bins'."""
    if "array_row" not in obs or "array_col" not in obs:
        return False
    rows = np.asarray(plain(obs["array_row"]))
    return "bin_count" in obs or (rows.dtype.kind == "f" and np.mean(rows % 1 > 0) > 0.2)


def _lattice(obs: Mapping[str, Any]) -> np.ndarray | None:
    if "array_row" not in obs or "array_col" not in obs or summed_bins(obs):
        return None
    return np.column_stack([as_groups(plain(obs[name])).codes for name in ("array_row", "array_col")])


def _convincing(name: str, sure: list[str], mixed: list[str], codes: Mapping[str, np.ndarray]) -> bool:
    """A batch that is dealt among the cells of one section looks like sections whose rows were shuffled."""
    if name in sure:
        return True
    return not sure and (name not in mixed or in_runs(codes[name]))


def _may_name_sections(name: str, codes: np.ndarray) -> bool:
    key = column_key(name)
    if ABOUT_CELLS.search(key):
        return False
    is_large = _outside_the_largest(codes) >= min(FEWEST_IN_A_SECTION, len(codes) / 4)
    return bool(POSSIBLE.search(key) or PATIENT.fullmatch(key) or CORE.fullmatch(key)) or (
        is_large and in_runs(codes)
    )


def _chosen(source: str | Path, obs: Mapping[str, Any], name: str) -> Split:
    warning = f"The file was split into sections by obs[{name!r}]. `section_key` names another column."
    return split_by(source, obs, name)._replace(warnings=[warning])


def _in_doubt(
    source: str | Path, cause: str, candidates: list[str], *, may_be_one: bool = True
) -> InputError:
    if candidates:
        cause = f"{cause}. The candidates are {listing(dict.fromkeys(candidates))}."
        return _choose(source, cause, may_be_one=may_be_one)
    start = "Save one .h5ad for each section, or add such a column and name it"
    return _choose(source, f"{cause}, but no column of obs tells them apart.", start, may_be_one=may_be_one)


def _choose(
    source: str | Path,
    cause: str,
    start: str = "Name the column that tells the sections apart",
    *,
    may_be_one: bool = True,
) -> InputError:
    return ChoiceError(
        source,
        cause,
        f"{start} in `section_key` (a column of the sample sheet, the setting `input.section_key`, or "
        "`--section-key`)." + f" If this is one section, set it to `{ONE_SECTION}`." * may_be_one,
        f"{start} with `library_key=`." + f' If this is one section, give "{ONE_SECTION}".' * may_be_one,
    )
