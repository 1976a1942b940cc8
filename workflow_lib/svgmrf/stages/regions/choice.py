"""The numbers of regions to try, the order of merit among them, and the result."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.stages.regions.doubts import section_warnings
from svgmrf.stages.regions.stability import FIRM, STABLE

CHOICE_COLUMNS = [
    "k",
    "calinski_harabasz",
    "smallest_region",
    "eligible",
    "chosen",
    "stability",
    "least_stability",
    "fit",
]
_ALTERNATIVES = 3


@dataclass(frozen=True)
class Regions:
    labels: np.ndarray  # "1".."k", by falling size
    choice: pd.DataFrame
    warnings: list[str]
    # The labels at the next-best numbers of regions, best first.
    alternatives: dict[int, np.ndarray] = field(default_factory=dict)


def numbers_to_try(k: int | None, k_min: int, k_max: int, n_spots: int, min_spots: int) -> list[int]:
    if k is None and k_min > k_max:
        raise InputError(
            "regions.k_min", f"{k_min} is above regions.k_max ({k_max}).", "Lower it, or raise k_max."
        )
    setting, lowest, highest = ("regions.k_min", k_min, k_max) if k is None else ("regions.k", k, k)
    if lowest * min_spots > n_spots:
        raise InputError(
            setting,
            f"{n_spots} spots cannot fill {lowest} region(s) of at least {min_spots} spots.",
            f"Lower {setting} or regions.min_spots, or add sections.",
        )
    return list(range(lowest, min(highest, n_spots) + 1))


def ranked_numbers(choice: pd.DataFrame, selection: str) -> list[int]:
    """The best eligible k, then the next best few.

    By stability, the best k is that of the best `fit`, or if it is unstable the best stable one below it.
    A larger k whose every region is firm goes first, as a small region adds little fit however real it is.
    """
    table = choice[choice["eligible"]].set_index("k")
    if selection == "calinski_harabasz":
        ranked = list(table["calinski_harabasz"].fillna(0).sort_values(ascending=False, kind="stable").index)
    elif selection == "stability":
        merit = table.get("fit", table["stability"])
        ranked = sorted(table.index, key=lambda k: (table["stability"][k] < STABLE, -merit[k]))
        stable = table.index[(table["stability"] >= STABLE) & (table.index <= merit.idxmax())]
        best = merit[stable].idxmax() if len(stable) else table["stability"].loc[: merit.idxmax()].idxmax()
        best = max([best, *table.index[table["least_stability"] >= FIRM]])
        ranked.sort(key=lambda k: k != best)
    else:
        raise InputError(
            "regions.selection", f"{selection!r} is not a rule.", "Use stability or calinski_harabasz."
        )
    return [int(k) for k in ranked[: 1 + _ALTERNATIVES]]


def named_regions(
    maps: dict[int, np.ndarray], choice: pd.DataFrame, warnings: list[str], sections: np.ndarray
) -> Regions:
    """The first of `maps` is the chosen one."""
    named = {k: _named_by_size(labels) for k, labels in maps.items()}
    labels = named.pop(next(iter(named)))
    return Regions(labels, choice, warnings + section_warnings(labels, sections), named)


def _named_by_size(labels: np.ndarray) -> np.ndarray:
    largest_first = np.argsort(-np.bincount(labels), kind="stable")
    return np.array([str(rank + 1) for rank in np.argsort(largest_first)])[labels]
