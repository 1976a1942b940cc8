"""Which column of obs, if any, tells the sections of a merged AnnData apart. It needs only NumPy.

A column is taken where its name says so and the positions agree. Where only one of the two speaks, the user
is asked: cell types lie over each other just as sections do.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svgmrf.errors import InputError
from svgmrf.inputs.sections.h5ad_columns import Coded, plain
from svgmrf.inputs.sections.locate import ONE_SECTION
from svgmrf.inputs.sections.overlap import Overlap, in_runs, refines
from svgmrf.inputs.typed.text import listing
from svgmrf.inputs.typed.typed_table import column_key
from svgmrf.support.limits import MAX_SECTIONS, check_limit

_ENDING = r"_?(ids?|names?|label|key|number|no|index|s)?"
_SURE = re.compile(rf"((brain|tissue)_?)?(section|library|sample|slice|capture_?area|puck){_ENDING}")
_LIKELY = re.compile(rf"(batch|orig_ident|slide){_ENDING}")
_POSSIBLE = re.compile(
    r"(^|_)(section|library|sample|slice|slide|batch|patient|donor|subject|animal|mouse|specimen|replicate"
    r"|condition|treatment|time_?point|dataset|experiment|run|bregma|fov)(id)?($|_)"
)
_ABOUT_CELLS = re.compile(
    r"type|clust|class|leiden|louvain|annot|label|ident|phase|lineage|state|niche|domain|layer|predict|snn"
    r"|segment|count|genes|feature|doublet|in_tissue|array_|^(x|y|row|col)$"
)
_FEWEST_SPOTS = 5
_REMEDY = (
    "Name the column that tells the sections apart in `section_key` (a column of the sample sheet, the "
    f"setting `input.section_key`, or `--section-key`). If this is one section, set it to `{ONE_SECTION}`."
)


class Split(NamedTuple):
    """`key` is None for one section. `groups` numbers the sections in the order of their names."""

    key: str | None
    groups: Coded
    warnings: list[str]


def split_by(source: str | Path, obs: Mapping[str, Any], key: str) -> Split:
    """The sections that the user's `key` names."""
    alike = [name for name in obs if column_key(name) == column_key(key)]
    name = key if key in obs else alike[0] if len(alike) == 1 else None
    if name is None:
        raise InputError(source, f"its obs has no column {key!r}. It has {listing(obs, most=40)}.", _REMEDY)
    groups = as_groups(obs[name])
    check_limit(source, len(groups.levels), MAX_SECTIONS, f"sections in obs[{name!r}]", _REMEDY)
    if "" in groups.levels:
        raise InputError(
            source,
            f"{np.count_nonzero(groups.codes == 0):,} spots have no section in obs[{name!r}].",
            "Fill in that column, remove those spots, or name another column in `section_key`.",
        )
    return Split(name, groups, [])


def find_split(
    source: str | Path,
    names: Sequence[str],
    obs: Mapping[str, Any],
    xy: np.ndarray,
    libraries: Collection[str],
) -> Split:
    """`libraries` are the keys of uns["spatial"]."""
    whole = np.zeros(len(names), dtype=np.int64)
    overlap = Overlap(names, xy, _lattice(obs))
    candidates = _candidates(obs, len(names))
    codes = {name: groups.codes for name, groups in candidates.items()}
    sure = [name for name in codes if _SURE.fullmatch(column_key(name))]
    sure += [
        name
        for name, groups in candidates.items()
        if set(groups.levels) <= set(libraries) and name not in sure and column_key(name) != "fov"
    ]
    named = sure + [name for name in codes if _LIKELY.fullmatch(column_key(name)) and name not in sure]

    if overlap.stacked(whole):
        apart = [name for name in codes if not overlap.stacked(codes[name])]
        named = [name for name in named if name in apart]
        if not named or not all(refines(codes[other], codes[named[0]]) for other in named):
            raise _in_doubt(source, "its spots share places or barcodes, so it holds several sections", apart)
        if not all(refines(codes[named[0]], codes[other]) for other in named):
            raise _in_doubt(source, "it holds several sections, which its columns divide differently", named)
        return _chosen(source, obs, named[0])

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
    return one_section(len(names), warnings) if finest is None else _chosen(source, obs, finest)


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
    most = min(MAX_SECTIONS, n_spots // _FEWEST_SPOTS)
    candidates = {}
    for name, column in obs.items():
        # A first look spares sorting each column of measurements.
        if isinstance(column, Coded) or len(set(column[: 4 * MAX_SECTIONS].tolist())) <= most:
            groups = as_groups(column)
            if 1 < len(groups.levels) <= most:
                candidates[name] = groups
    return candidates


def _lattice(obs: Mapping[str, Any]) -> np.ndarray | None:
    if "array_row" not in obs or "array_col" not in obs:
        return None
    return np.column_stack([as_groups(plain(obs[name])).codes for name in ("array_row", "array_col")])


def _convincing(name: str, sure: list[str], mixed: list[str], codes: Mapping[str, np.ndarray]) -> bool:
    """A batch that is dealt among the cells of one section looks like sections whose rows were shuffled."""
    if name in sure:
        return True
    return not sure and (name not in mixed or in_runs(codes[name]))


def _may_name_sections(name: str, codes: np.ndarray) -> bool:
    key = column_key(name)
    if _ABOUT_CELLS.search(key):
        return False
    return bool(_POSSIBLE.search(key)) or in_runs(codes)


def _chosen(source: str | Path, obs: Mapping[str, Any], name: str) -> Split:
    warning = f"The file was split into sections by obs[{name!r}]. `section_key` names another column."
    return split_by(source, obs, name)._replace(warnings=[warning])


def _in_doubt(source: str | Path, cause: str, candidates: list[str]) -> InputError:
    if candidates:
        return InputError(
            source, f"{cause}. The candidates are {listing(dict.fromkeys(candidates))}.", _REMEDY
        )
    return InputError(
        source,
        f"{cause}, but no column of obs tells them apart.",
        "Add such a column and name it in `section_key`, or save one .h5ad for each section. "
        f"If this is one section, set `section_key` to `{ONE_SECTION}`.",
    )
