"""Where a programme is: its score in each spot, and its level and strength in each region."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from svgmrf.covariation.spots import SpotCounts, runs
from svgmrf.covariation.strength import Estimate, level_and_strength, member_weights
from svgmrf.tissue.spots import display_order

Members = Mapping[str, np.ndarray]  # each programme's columns of the counts
ByRegion = dict[str, dict[str, Estimate]]  # by programme, then by region


def spot_scores(spots: SpotCounts, members: Members) -> pd.DataFrame:
    """log2 of the members' weighted counts over what the spot's depth predicts, by the spots' cohort rows.

    One count is added to both, so a spot that is too shallow to say anything scores about 0.
    """
    scores = {}
    for programme, columns in members.items():
        counts = spots.counts[:, columns]
        means = np.asarray(counts.mean(axis=0, dtype=np.float64)).ravel()
        weights = member_weights(means)
        seen = counts @ weights * (weights @ means) / (weights**2 @ means)
        scores[programme] = np.log2((seen + 1) / (spots.depth * seen.sum() / spots.depth.sum() + 1))
    return pd.DataFrame(scores, index=spots.rows, dtype=np.float32)


def levels_and_strengths(spots: SpotCounts, members: Members) -> tuple[ByRegion, ByRegion]:
    """Regions come in the order of display."""
    rows = dict(zip(spots.region_names, runs(spots.region), strict=True))
    levels: ByRegion = {programme: {} for programme in members}
    strengths: ByRegion = {programme: {} for programme in members}
    for programme, columns in members.items():
        weights = member_weights(spots.counts[:, columns].mean(axis=0, dtype=np.float64))
        for region in display_order(rows):
            found = level_and_strength(spots, columns, weights, rows[region])
            levels[programme][region], strengths[programme][region] = found
    return levels, strengths


def region_table(spots: SpotCounts, levels: ByRegion, strengths: ByRegion) -> pd.DataFrame:
    sizes, rows = dict(zip(spots.region_names, np.bincount(spots.region), strict=True)), []
    for programme, own in levels.items():
        usual = sum(sizes[region] * level.value for region, level in own.items()) / len(spots.region)
        for region, level in own.items():
            strength, value = strengths[programme][region], level.value or np.nan
            relative_error = np.sqrt(level.variance) / value / np.log(2)
            rows.append(
                (
                    programme,
                    region,
                    np.log2(value / usual),
                    relative_error,
                    strength.value,
                    np.sqrt(strength.variance),
                )
            )
    return pd.DataFrame(rows, columns=["programme", "region", "level", "level_se", "strength", "strength_se"])
