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
from svgmrf.inputs.core.locate import ONE_SECTION
from svgmrf.inputs.core.stores import Coded, plain
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing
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
_SEQUENCE = re.compile(r"[ACGT]{16}")
# Segmentation gives some cells one centroid. Two copies of a layout give half of all spots a twin.
_MOST_SHARED_CENTROIDS = 0.3
_SPOTS_PER_SQUARE = 6
# 0 is side by side and 1 is fully mixed. Thin layers of tissue reach about 0.3.
_MIXED = 0.4
_TAGS = (re.compile(r"[-_:]([^-_:]+)$"), re.compile(r"^([^-_:]+)[-_:]"))
_FEWEST_TAGGED = 50


class Split(NamedTuple):
    """`key` is None for one section. `groups` numbers the sections in the order of their names."""

    key: str | None
    groups: Coded
    warnings: list[str]


class Overlap:
    """Tests ways to group the spots. A grouping is an array of whole numbers from 0."""

    def __init__(self, names: Sequence[str], xy: np.ndarray, lattice: np.ndarray | None) -> None:
        self._xy = np.nan_to_num(xy, posinf=0, neginf=0)
        self._names = names
        self.on_lattice = lattice is not None
        self._places = _numbered(*(self._xy if lattice is None else lattice).T)
        # Joining adds a section's name to each barcode, but all slides of a design share the sequences.
        seen: dict[str, int] = {}
        sequences = (found[0] if (found := _SEQUENCE.search(name)) else name for name in names)
        self._barcodes = np.array([seen.setdefault(sequence, len(seen)) for sequence in sequences])

    def stacked(self, groups: np.ndarray) -> bool:
        """Whether a group has a barcode or a place more often than one section can."""
        twins = _repeated_share(groups, self._places)
        return twins > (0 if self.on_lattice else _MOST_SHARED_CENTROIDS) or (
            _repeated_share(groups, self._barcodes) > 0.01
        )

    def mixed(self, groups: np.ndarray, within: np.ndarray) -> bool:
        """Whether, inside the groups of `within`, neighbours often belong to different `groups`."""
        squares = np.zeros(len(groups), dtype=np.int64)
        for group in np.unique(within):
            own = within == group
            low, high = np.percentile(self._xy[own], [1, 99], axis=0)
            side = np.sqrt(_SPOTS_PER_SQUARE * np.prod(high - low) / own.sum()) or 1.0
            squares[own] = _numbered(*np.floor((self._xy[own] - low) / side).T)
        by_chance = _unlike_share(within, groups)
        return by_chance > 0 and _unlike_share(_numbered(within, squares), groups) > _MIXED * by_chance

    def overlaid_tags(self) -> list[str]:
        """The starts or ends that joining put on the spots' names, if their groups lie over each other."""
        for pattern in _TAGS:
            seen: dict[str, int] = {}
            tags = (found[1] if (found := pattern.search(name)) else "" for name in self._names)
            groups = np.array([seen.setdefault(tag, len(seen)) for tag in tags])
            if len(seen) < 2 or np.bincount(groups).min() < _FEWEST_TAGGED or not in_runs(groups):
                continue
            # Bins are often named by their row and column, and those are lines.
            spreads = [self._xy[groups == group].std(axis=0) for group in range(len(seen))]
            if (spreads > 0.1 * self._xy.std(axis=0)).all() and self.mixed(groups, 0 * groups):
                return list(seen)
        return []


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


def refines(fine: np.ndarray, coarse: np.ndarray) -> bool:
    """Whether each group of `fine` lies inside one of `coarse`."""
    return _numbered(fine, coarse).max() == _numbered(fine).max()


def in_runs(groups: np.ndarray) -> bool:
    """Whether each group's rows follow each other, as after joining files."""
    return np.count_nonzero(np.diff(groups)) == _numbered(groups).max()


def _numbered(*keys: np.ndarray) -> np.ndarray:
    """A number for each distinct combination of the keys."""
    numbers = np.unique(keys[0], return_inverse=True)[1]
    for key in keys[1:]:
        own = np.unique(key, return_inverse=True)[1]
        numbers = np.unique(numbers * (own.max() + 1) + own, return_inverse=True)[1]
    return numbers


def _repeated_share(groups: np.ndarray, keys: np.ndarray) -> float:
    return 1 - (_numbered(groups, keys).max() + 1) / len(keys)


def _unlike_share(places: np.ndarray, groups: np.ndarray) -> float:
    """The chance that another spot of a spot's place is of another group."""
    both = _numbered(places, groups)
    others, alike = np.bincount(places)[places] - 1, np.bincount(both)[both] - 1
    return float(np.mean(1 - alike[others > 0] / others[others > 0])) if others.any() else 0.0
