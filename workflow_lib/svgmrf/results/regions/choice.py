"""How many regions there are: the numbers to try, how well their regions return, and the choice."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.support import limits
from svgmrf.tables.catalogue import TABLES

# Overlaps at which a map's regions count as stable on average, and at which one region is beyond doubt.
STABLE = 0.7
FIRM = 0.9
# Two regions that mingle more than this are a cut through noise. The zones of a liver have twice as much.
_LEAST_CONTIGUITY = 0.1
# The mixture has equal weights, so cutting a dominant region anywhere can raise the fit by log 2 - 0.5.
_GAIN_OF_EVENING = 0.2
CHOICE_COLUMNS = list(TABLES["region_choice"].columns)
_ALTERNATIVES = 3  # as many maps as fit abreast in the report
# With the user's labels no k is tried.
NO_CHOICE = pd.DataFrame(columns=CHOICE_COLUMNS)
# Scores this close change places with the seed.
_NEAR_TIE = 0.05
# A region is one section's own when the other sections have less than this share of their due part in it.
_LEAST_MIXING = 0.05


@dataclass(frozen=True)
class Regions:
    labels: np.ndarray  # "1".."k", by falling size
    choice: pd.DataFrame
    warnings: list[str]
    # The labels at the next-best numbers of regions, best first.
    alternatives: dict[int, np.ndarray] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)


def stability_columns(
    maps: dict[int, np.ndarray], halves: list[dict[int, np.ndarray]]
) -> dict[str, list[float]]:
    """The mean and the least, over the regions of each map, of a region's mean overlap in the halves.

    A half's maps with one region more or fewer count too: two merges of like cost come in either order.
    """
    overlaps = [
        np.mean(
            [_best_overlaps(labels, [half[j] for j in half if abs(j - k) <= 1]) for half in halves], axis=0
        )
        for k, labels in maps.items()
    ]
    return {"stability": [own.mean() for own in overlaps], "least_stability": [own.min() for own in overlaps]}


def _best_overlaps(labels: np.ndarray, others: Iterable[np.ndarray]) -> np.ndarray:
    """Each region's Jaccard index with the most similar region in any of `others` (Hennig 2007)."""
    k = labels.max() + 1
    best = np.zeros(k)
    for other in others:
        width = other.max() + 1
        both = np.bincount(labels * width + other, minlength=k * width).reshape(k, width)
        either = both.sum(axis=0) + both.sum(axis=1, keepdims=True) - both
        best = np.maximum(best, (both / np.maximum(either, 1)).max(axis=1))
    return best


def contiguity(labels: np.ndarray, graph: sparse.csr_matrix) -> float:
    """The least, over the pairs of regions, of Cohen's kappa between neighbours that lie in the two."""
    k = labels.max() + 1
    ends = np.repeat(labels, np.diff(graph.indptr)) * k + labels[graph.indices]
    contacts = np.bincount(ends, minlength=k * k).reshape(k, k).astype(float)
    first, second = np.triu_indices(k, 1)
    across = contacts[first, second]
    a, b = contacts[first, first] + across, contacts[second, second] + across
    return float(np.min(1 - across * (a + b) / np.maximum(a * b, 1), initial=1))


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


def ranked_numbers(choice: pd.DataFrame, selection: str, *, has_pattern: bool = True) -> list[int]:
    """The best eligible k, then the next best few.

    By stability, the best k is that of the best `fit`, or if it is unstable the best stable one below it.
    A larger k whose every region is firm goes first, as a small region adds little fit however real it is.
    Any gradient can be cut in two, so 2 must be stable. The fewest are for a tissue with no pattern.
    """
    table = choice[choice["eligible"]].set_index("k")
    if selection == "calinski_harabasz":
        ranked = list(table["calinski_harabasz"].fillna(0).sort_values(ascending=False, kind="stable").index)
    elif selection == "stability":
        merit = table.get("fit", table["stability"])
        ranked = sorted(table.index, key=lambda k: (table["stability"][k] < STABLE, -merit[k]))
        best = _best_by_stability(table, merit) if has_pattern else table.index.min()
        ranked = [best, *(k for k in ranked if k not in (1, best))]
    else:
        raise InputError(
            "regions.selection", f"{selection!r} is not a rule.", "Use stability or calinski_harabasz."
        )
    return [int(k) for k in ranked[: 1 + _ALTERNATIVES]]


def _best_by_stability(table: pd.DataFrame, merit: pd.Series) -> int:
    is_stable = table["stability"] >= STABLE
    is_mingled = table.reindex(columns=["contiguity"])["contiguity"] < _LEAST_CONTIGUITY
    candidates = table.index[((table.index > 2) | ((table.index == 2) & is_stable)) & ~is_mingled]
    if candidates.empty:
        return table.index[~is_mingled].max() if not is_mingled.all() else table.index.min()
    firm = candidates[table["least_stability"][candidates] >= FIRM]
    likeliest = merit[candidates].idxmax()
    stable = candidates[is_stable[candidates] & (candidates <= likeliest)]
    if len(stable):
        best = merit[stable].idxmax()
    elif "fit" in table:
        # The tissue is all gradients. Of cuts that fit alike, the finest loses the fewest of its extremes.
        best = candidates[merit[candidates] > merit[likeliest] - _GAIN_OF_EVENING].max()
    else:
        best = likeliest
    if 2 in firm and merit[best] - merit[2] < _GAIN_OF_EVENING:
        best = 2
    return max([best, *firm])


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


def check_room(n_spots: int, *, k: int | None, k_min: int | None, min_spots: int) -> None:
    fewest = k or k_min or 1
    if fewest * min_spots > n_spots:
        raise InputError(
            "regions.k" if k else "regions.k_min",
            f"{fewest} regions of at least {min_spots} spots need {fewest * min_spots:,} spots, "
            f"and only {n_spots:,} pass QC.",
            "Set a smaller `regions.k`, or add sections.",
        )


def usable_labels(labels: pd.Series, source: str | Path, *, min_spots: int) -> tuple[pd.Series, list[str]]:
    """`labels` without the regions that are too small for a network."""
    sizes = labels.value_counts().sort_index()
    small = sizes[sizes < min_spots]
    if len(small) == len(sizes):
        cause = f"a network needs {min_spots} spots, and its largest region has {max(sizes, default=0)}."
        raise InputError(source, cause, "Merge small regions, and check that the right column holds them.")
    limits.check_limit(source, len(sizes) - len(small), limits.MAX_REGIONS, "regions", "Merge regions.")
    if small.empty:
        return labels, []
    listed = ", ".join(f"{name} ({size} spots)" for name, size in small.items())
    warning = f"A network needs {min_spots} spots, so these regions are left out: {listed}."
    return labels.mask(labels.isin(small.index)), [warning]


def choice_warnings(
    choice: pd.DataFrame, k_min: int, k_max: int, min_spots: int, selection: str = "calinski_harabasz"
) -> list[str]:
    warnings = []
    if not choice["eligible"].all():
        ruled_out = ", ".join(map(str, choice.loc[~choice["eligible"], "k"]))
        warnings.append(
            f"k = {ruled_out} gave a region of fewer than {min_spots} spots, and could not be chosen."
        )
    best = choice[choice["chosen"]].iloc[0]
    chosen, doubts = int(best["k"]), []
    if chosen == 1 and len(choice) > 1:
        warnings.append(
            "The tissue is one region: it has no pattern of expression that stands clear of noise and of "
            "sequencing depth. Set regions.k to divide it all the same."
        )
    if k_min < k_max and chosen in (k_min, k_max) and chosen > 1:
        end = "lower" if chosen == k_min else "upper"
        doubts.append(f"it is at the {end} end of the range searched ({k_min} to {k_max})")
    if selection == "calinski_harabasz":
        close = choice["calinski_harabasz"] >= (1 - _NEAR_TIE) * best["calinski_harabasz"]
        rivals = choice.loc[close & choice["eligible"] & ~choice["chosen"], "k"]
        if len(rivals):
            doubts.append(f"k = {', '.join(map(str, rivals))} scored within {_NEAR_TIE:.0%} of it")
    elif best["stability"] < STABLE:
        doubts.append(
            f"its regions change much between halves of the spots (stability {best['stability']:.2f})"
        )
    if doubts:
        warnings.append(
            f"The number of regions, {chosen}, is uncertain: {', and '.join(doubts)}. "
            "Compare the regions with the histology, and set regions.k if you expect another number."
        )
    return warnings


def section_warnings(labels: np.ndarray, sections: np.ndarray) -> list[str]:
    """Name the regions that lie in one section only, as they do when integration has failed."""
    confined = _confined(labels, np.asarray(sections))
    if confined.empty:
        return []
    places = ", ".join(f"region {region} in {section}" for region, section in confined.items())
    return [
        f"Some regions lie almost wholly in one section ({places}). That may be biology, or a difference "
        "between sections that integration did not remove; another integration.method may tell which."
    ]


def patient_warnings(labels: np.ndarray, obs: pd.DataFrame) -> list[str]:
    """Name the regions that span sections, but only those of one patient or, with none given, one block."""
    unit = "patient" if "patient" in obs else "block"
    alone = _confined(labels, obs["section"].to_numpy(str)).index
    confined = _confined(labels, obs[unit].to_numpy(str)).drop(alone, errors="ignore")
    if confined.empty:
        return []
    places = ", ".join(f"region {region} in {name}" for region, name in confined.items())
    return [
        f"Some regions lie almost wholly in one {unit} ({places}). What is found in them describes that "
        f"{unit}, not the cohort."
    ]


def _confined(labels: np.ndarray, groups: np.ndarray) -> pd.Series:
    """The group of each region that lies almost wholly in one."""
    spots = pd.crosstab(labels, groups)
    home = spots.idxmax(axis=1)
    elsewhere = 1 - spots.max(axis=1) / spots.sum(axis=1)
    due = 1 - home.map(spots.sum()) / len(labels)
    return home[elsewhere < _LEAST_MIXING * due]
