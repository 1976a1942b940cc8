"""Ways to sort spots into groups, and signs that such groups lie over each other."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, overload

import numpy as np
import pandas as pd

from svgmrf.errors import InputError

_SEQUENCE = re.compile(r"[ACGT]{16}")
# Segmentation gives some cells one centroid. Two copies of a layout give half of all spots a twin.
_MOST_SHARED_CENTROIDS = 0.3
_SPOTS_PER_SQUARE = 6
# 0 is side by side and 1 is fully mixed. Thin layers of tissue reach about 0.3.
_MIXED = 0.4
_TAGS = (re.compile(r"[-_:]([^-_:]+)$"), re.compile(r"^([^-_:]+)[-_:]"))
# The fewest spots that are taken for a section where no heading says so, and that make a group at all.
FEWEST_IN_A_SECTION = 50
FEWEST_SPOTS = 5


class Overlap:
    """Tests ways to group the spots. A grouping is an array of whole numbers from 0."""

    def __init__(self, names: Sequence[str], xy: np.ndarray, lattice: np.ndarray | None) -> None:
        self._xy = np.nan_to_num(xy, posinf=0, neginf=0)
        self._names = names
        self.on_lattice = lattice is not None
        self._places = numbered(*(self._xy if lattice is None else lattice).T)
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

    def mapped(self) -> bool:
        """Whether the rows look like cells that were mapped to spots, and not like sections end to end."""
        firsts = np.sort(np.unique(self._places, return_index=True)[1])
        before_a_repeat = np.count_nonzero(firsts == np.arange(len(firsts)))
        is_distinct = self._barcodes.max() + 1 == len(self._barcodes)
        return bool(is_distinct and not self.on_lattice and before_a_repeat < len(firsts) / 4)

    def mixed(self, groups: np.ndarray, within: np.ndarray) -> bool:
        """Whether, inside the groups of `within`, neighbours often belong to different `groups`."""
        squares = np.zeros(len(groups), dtype=np.int64)
        for group in np.unique(within):
            own = within == group
            low, high = np.percentile(self._xy[own], [1, 99], axis=0)
            side = np.sqrt(_SPOTS_PER_SQUARE * np.prod(high - low) / own.sum()) or 1.0
            squares[own] = numbered(*np.floor((self._xy[own] - low) / side).T)
        by_chance = _unlike_share(within, groups)
        return by_chance > 0 and _unlike_share(numbered(within, squares), groups) > _MIXED * by_chance

    def overlaid_tags(self) -> list[str]:
        """The starts or ends that joining put on the spots' names, if their groups lie over each other."""
        for pattern in _TAGS:
            seen: dict[str, int] = {}
            tags = (found[1] if (found := pattern.search(name)) else "" for name in self._names)
            groups = np.array([seen.setdefault(tag, len(seen)) for tag in tags])
            if len(seen) < 2 or np.bincount(groups).min() < FEWEST_IN_A_SECTION or not in_runs(groups):
                continue
            # Bins are often named by their row and column, and those are lines.
            spreads = [self._xy[groups == group].std(axis=0) for group in range(len(seen))]
            if (spreads > 0.1 * self._xy.std(axis=0)).all() and self.mixed(groups, 0 * groups):
                return list(seen)
        return []


@overload
def as_groups(column: pd.Series) -> pd.Categorical: ...
@overload
def as_groups(column: pd.Series, most: int) -> pd.Categorical | None: ...
def as_groups(column: pd.Series, most: int | None = None) -> pd.Categorical | None:
    """The values that occur, as sorted text. A missing one is ''. None if there are more than `most`."""
    column = column.astype(str).where(column.notna()) if column.dtype == object else column
    # A first look spares sorting each column of measurements.
    if most is not None and column.iloc[: 4 * most].nunique() > most:
        return None
    codes, values = pd.factorize(column, use_na_sentinel=False)
    if most is not None and len(values) > most:
        return None
    texts, order = np.unique(np.array([*map(_as_text, values)], dtype=object), return_inverse=True)
    return pd.Categorical.from_codes(order[codes], pd.Index(texts))


def in_tissue(source: str | Path, obs: pd.DataFrame) -> np.ndarray:
    """Joining leaves the column blank in a section of another platform, whose spots all count."""
    if "in_tissue" not in obs or obs.empty:
        return np.ones(len(obs), bool)
    groups = as_groups(obs["in_tissue"])
    values = [name.lower().removesuffix(".0") for name in groups.categories]
    inside = np.isin(values, ["1", "true", ""])
    if not inside.any() or not np.isin(values, ["1", "true", "", "0", "false"]).all():
        cause = f"its in_tissue has the values {values[:5]}, and some spots need 1 and the others 0."
        raise InputError(source, cause, "Correct or remove obs['in_tissue'].")
    return inside[groups.codes]


def _as_text(value: Any) -> str:
    text = "" if pd.isna(value) else str(value).strip()
    return text.removesuffix(".0") if isinstance(value, float | np.floating) else text


def refines(fine: np.ndarray, coarse: np.ndarray) -> bool:
    """Whether each group of `fine` lies inside one of `coarse`."""
    return numbered(fine, coarse).max() == numbered(fine).max()


def in_runs(groups: np.ndarray) -> bool:
    """Whether each group's rows follow each other, as after joining files."""
    return np.count_nonzero(np.diff(groups)) == numbered(groups).max()


def field_cover(xy: np.ndarray, fields: np.ndarray, within: np.ndarray) -> float:
    """How many times the fields of view cover the groups of `within`, by the spread of their cells."""
    cells = numbered(within, fields)
    sizes = np.bincount(cells)
    counted = (sizes[cells] >= FEWEST_SPOTS) & np.isfinite(xy).all(axis=1)
    if not counted.any():
        return 1.0
    # Each field counts alike, however many cells it has.
    xy, weights = xy[counted], 1 / sizes[cells[counted]]
    own, all_ = (_spread(xy, numbered(groups[counted]), weights) for groups in (cells, within))
    return own / all_ if all_ else 1.0


def _spread(xy: np.ndarray, groups: np.ndarray, weights: np.ndarray) -> float:
    """The groups' areas, summed, up to a factor. Turning the slide does not change it."""

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(groups, weights * values) / np.bincount(groups, weights)

    x, y = (values - mean(values)[groups] for values in xy.T)
    return float(np.sqrt(np.maximum(mean(x * x) * mean(y * y) - mean(x * y) ** 2, 0)).sum())


def numbered(*keys: np.ndarray) -> np.ndarray:
    """A number for each distinct combination of the keys."""
    numbers = pd.factorize(keys[0])[0]
    for key in keys[1:]:
        own = pd.factorize(key)[0]
        numbers = pd.factorize(numbers * (own.max() + 1) + own)[0]
    return numbers


def _repeated_share(groups: np.ndarray, keys: np.ndarray) -> float:
    return 1 - (numbered(groups, keys).max() + 1) / len(keys)


def _unlike_share(places: np.ndarray, groups: np.ndarray) -> float:
    """The chance that another spot of a spot's place is of another group."""
    both = numbered(places, groups)
    others, alike = np.bincount(places)[places] - 1, np.bincount(both)[both] - 1
    return float(np.mean(1 - alike[others > 0] / others[others > 0])) if others.any() else 0.0
