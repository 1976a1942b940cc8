"""Where a programme is: its score in each spot, its level and strength in each region, and their test."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import special

from svgmrf.annotated import records
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.spots import SpotCounts, runs
from svgmrf.covariation.strength import Estimate, jackknife_variance, level_and_strength, member_weights
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.results.count_scores import (
    chosen_counts,
)
from svgmrf.results.regions.coincidence import coincidence_warnings
from svgmrf.tissue.spots import display_order

Members = Mapping[str, np.ndarray]  # each programme's columns of the counts
ByRegion = dict[str, dict[str, Estimate]]  # by programme, then by region
_COLUMNS = ["programme", "region_a", "region_b", "strength_a", "strength_b", "log2_ratio", "p"]
_FEWEST_TILES = 5
_LINEAR_SHARE, _LINEAR_ERRORS = 0.1, 2
# Strength shifts by some 5% with which of the members are abundant in a region, however many spots it has.
_MODEL_ERROR = 0.05
_LARGEST_POOLED = 4  # times the median


@tool
def differential_programmes(
    adata: AnnData, *, alpha: float = setting("programmes.alpha"), key: str | None = None, copy: bool = False
) -> AnnData | None:
    """Test each programme's strength between each pair of regions. `sv.tl.programmes` does this by default.

    Returns
    -------
    Adds the table of `sv.get.differential_programmes`.

    Examples
    --------
    >>> sv.tl.differential_programmes(adata)
    >>> sv.get.differential_programmes(adata).query("adjusted_p < 0.05")
    """
    step, record = Step.after(adata, "differential_programmes", "programmes", key)
    spots, genes = chosen_counts(step, record.state)
    _, strengths = levels_and_strengths(spots, member_columns(record.table("programme_genes"), genes))
    add_differences(step, record, strengths, alpha)
    return None


def add_differences(step: Step, programmes: Record, strengths: ByRegion, alpha: float) -> None:
    table, groupby = compare_strengths(strengths), programmes.state["groupby"]
    step.add_table("differential_programmes", table)
    ours = records.lookup(step.adata, "regions", groupby)
    own_labels = ours is None or not len(ours.tables.get("region_choice", ()))
    warnings = (
        coincidence_warnings(step.adata.obs[groupby], step.cohort.obs) if own_labels and len(table) else []
    )
    step.finish(warnings, differing_strengths=int((table["adjusted_p"] < alpha).sum()))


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


def compare_strengths(strengths: ByRegion) -> pd.DataFrame:
    """A row for each programme and pair of regions in which it can be measured, surest first."""
    rows = [(programme, *row) for programme, own in strengths.items() for row in _compare(own)]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[3:], float))
    table["adjusted_p"] = adjusted_p(table["p"].to_numpy(), len(table))
    return table.sort_values("p", kind="stable", ignore_index=True)


def _compare(by_region: dict[str, Estimate]) -> Iterator[tuple[str, str, float, float, float, float]]:
    usable = {
        region: strength
        for region, strength in by_region.items()
        if len(strength.without_tile) >= _FEWEST_TILES and strength.variance > 0
    }
    if len(usable) < 2:
        return
    names, estimates = list(usable), list(usable.values())
    value, error = np.array([(own.value, np.sqrt(own.variance)) for own in estimates]).T
    tiles = np.array([len(own.without_tile) for own in estimates])
    # A logarithm, except near zero, where the strength of an absent programme may fall on either side.
    linear = max(_LINEAR_SHARE * float(np.median(np.abs(value))), _LINEAR_ERRORS * error.min())
    logarithm = np.arcsinh(value / linear)
    variance = np.array([jackknife_variance(np.arcsinh(own.without_tile / linear)) for own in estimates])
    # A region that by chance lacks the rare, very active spots has a low strength and too low a variance.
    a_tile = np.minimum(variance * tiles, _LARGEST_POOLED * np.median(variance * tiles))
    variance = np.maximum(variance, np.average(a_tile, weights=tiles - 1) / tiles) + _MODEL_ERROR**2
    for a, b in combinations(range(len(names)), 2):
        both = variance[a] + variance[b]
        freedom = both**2 / (variance[a] ** 2 / (tiles[a] - 1) + variance[b] ** 2 / (tiles[b] - 1))
        p = 2 * special.stdtr(freedom, -abs(logarithm[a] - logarithm[b]) / np.sqrt(both))
        resolved = np.maximum(value[[a, b]], min(error[a], error[b]))
        yield names[a], names[b], value[a], value[b], np.log2(resolved[0] / resolved[1]), p


def member_columns(members: pd.DataFrame, genes: pd.Index) -> dict[str, np.ndarray]:
    """From the table of members: each programme's places among `genes`."""
    return {
        str(name): genes.get_indexer(own) for name, own in members.groupby("programme", sort=False)["gene"]
    }
