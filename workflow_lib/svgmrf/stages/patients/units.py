"""Joins the sections of each unit, and puts each measure on the scale on which it is tested."""

import numpy as np
import pandas as pd

from svgmrf.stages.patients.design import Design
from svgmrf.stages.patients.measures import FEATURE

# Of the cohort's average strength.
_LEAST_BEND = 0.1


def unit_values(summaries: pd.DataFrame, design: Design) -> pd.DataFrame:
    """A row for each feature and unit, with the joined `value`, and `tested` with its `variance`."""
    joined = join_sections(summaries, summaries["section"].map(design.unit_of).rename("unit"))
    joined = joined.join(design.units, on="unit").assign(tested=joined["value"])
    level, strength, share = (joined["measure"] == name for name in ("level", "strength", "share"))
    joined.loc[level, "tested"] = np.log2(joined.loc[level, "value"])
    joined.loc[strength, "tested"] = _bent_log2(joined[strength])
    joined.loc[level | strength, "variance"] /= np.log(2) ** 2
    # Unlike a logit, the angle needs no made-up count for a patient who lacks the region.
    joined.loc[share, "tested"] = np.arcsin(np.sqrt(joined.loc[share, "value"].clip(0, 1)))
    return joined


def join_sections(summaries: pd.DataFrame, owner: pd.Series) -> pd.DataFrame:
    """Weighted means over the sections of each `owner`, with their evidence joined by Stouffer's method."""
    weight = summaries["weight"]
    terms = {
        "weight": weight,
        "value": weight * summaries["value"],
        "variance": weight**2 * summaries["variance"],
        "evidence": np.sqrt(weight) * summaries["evidence"],
    }
    sums = pd.DataFrame(terms).groupby([*(summaries[key] for key in FEATURE), owner], observed=True).sum()
    for column, power in (("value", 1), ("variance", 2), ("evidence", 0.5)):
        sums[column] /= sums["weight"] ** power
    return sums.reset_index()


def _bent_log2(strengths: pd.DataFrame) -> pd.Series:
    """A logarithm that turns linear within the noise of zero, where an absent programme scatters."""
    errors = np.sqrt(strengths["variance"]).groupby(strengths["name"], observed=True)
    bend = errors.transform("quantile", 0.75).clip(lower=_LEAST_BEND)
    return (np.arcsinh(strengths["value"] / bend) - np.arcsinh(1 / bend)) / np.log(2)
