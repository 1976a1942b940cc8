"""Reasons to doubt the regions found, as sentences for the user."""

import numpy as np
import pandas as pd

from svgmrf.stages.regions.stability import STABLE

# Scores this close change places with the seed.
_NEAR_TIE = 0.05
# A region is one section's own when the other sections have less than this share of their due part in it.
_LEAST_MIXING = 0.05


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
    if k_min < k_max and chosen in (k_min, k_max):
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
