"""Where a programme is: its score in each spot, its level and strength in each region, and their test."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated import records
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.spatial_variance import joint_degrees, two_sided_p
from svgmrf.covariation.spots import SpotCounts, runs
from svgmrf.covariation.strength import Estimate, estimates_of
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.results.programmes.stored import stored_programmes
from svgmrf.results.programmes.weights import Members
from svgmrf.results.regions.coincidence import coincidence_warnings
from svgmrf.tissue.neighbours import tissue_graph
from svgmrf.tissue.spots import display_order

ByRegion = dict[str, dict[str, Estimate]]  # by programme, then by region
_NUMBERS = ["strength_a", "strength_b", "log2_ratio", "p"]
# Fewer spots give a variance that is often wrong by more than a factor of three.
_FEWEST_SPOTS = 10
# Strengths are compared as logarithms, but linearly below a tenth of the usual one or two standard errors,
# where the strength of an absent programme may fall on either side of zero.
_LINEAR_SHARE, _LINEAR_ERRORS = 0.1, 2
# Strength shifts by some 5% with which of the members are abundant in a region, however many spots it has.
_MODEL_ERROR = 0.05
# Times the median: one region that lacks the programme must not raise the variance of all the others.
_LARGEST_POOLED = 4
# A map bottoms out near this share of the mean, where counts no longer tell little from nothing. Neighbours
# with fewer expected counts than the second figure say less than their section does.
_MAP_FLOOR, _SECTION_COUNTS = 0.25, 0.25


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
    _, strengths = levels_and_strengths(*stored_programmes(step, record).weighted_counts())
    add_differences(step, record, strengths, alpha)
    return None


def add_differences(step: Step, programmes: Record, strengths: ByRegion, alpha: float) -> None:
    table, groupby = compare_strengths(strengths), programmes.state["groupby"]
    step.add_table("differential_programmes", table)
    ours = records.lookup(step.adata, "regions", groupby)
    own_labels = ours is None or not len(ours.tables.get("region_choice", ()))
    doubtful = own_labels and table["p"].notna().any()
    warnings = coincidence_warnings(step.adata.obs[groupby], step.cohort.obs) if doubtful else []
    step.finish(warnings, differing_strengths=int((table["adjusted_p"] < alpha).sum()))


def spot_scores(spots: SpotCounts, members: Members) -> pd.DataFrame:
    """Each programme's map, by the spots' cohort rows."""
    neighbours, scores = tissue_graph(spots.positions, spots.section), {}
    for programme, (columns, weights) in members.items():
        seen = spots.counts[:, columns] @ weights
        expected = spots.depth * seen.sum() / spots.depth.sum()
        scores[programme] = map_of(seen, expected, spots.section, neighbours).astype(np.float32)
    return pd.DataFrame(scores, index=spots.rows, dtype=np.float32)


def map_of(
    seen: np.ndarray, expected: np.ndarray, section: np.ndarray, neighbours: sparse.csr_matrix
) -> np.ndarray:
    """log2 of a programme's counts over those that each spot's depth predicts.

    Up to one count is added at the neighbours' rate. Added at the tissue's, it would rank the spots without
    counts by how shallow they are.
    """
    in_section = np.bincount(section, seen)[section] / np.bincount(section, expected)[section]
    nearby = (neighbours @ seen + _SECTION_COUNTS * in_section) / (neighbours @ expected + _SECTION_COUNTS)
    added = 1 / np.maximum(nearby, 1)
    return np.log2(((seen + added * nearby) / (expected + added) + _MAP_FLOOR) / (1 + _MAP_FLOOR))


def levels_and_strengths(spots: SpotCounts, members: Members) -> tuple[ByRegion, ByRegion]:
    """Regions come in the order of display."""
    rows = dict(zip(spots.region_names, runs(spots.region), strict=True))
    levels: ByRegion = {programme: {} for programme in members}
    strengths: ByRegion = {programme: {} for programme in members}
    weighted = list(members.values())
    for region in display_order(rows):
        for programme, found in zip(members, estimates_of(spots, weighted, rows[region]), strict=True):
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
    """A row for each programme and pair of regions, by rising p. Untested ones come last, with the reason."""
    rows = [(programme, *row) for programme, own in strengths.items() for row in _compare(own)]
    table = pd.DataFrame(rows, columns=["programme", "region_a", "region_b", *_NUMBERS, "untested"])
    table = table.astype(dict.fromkeys(_NUMBERS, float))
    table.insert(table.shape[1] - 1, "adjusted_p", adjusted_p(table["p"].to_numpy()))
    return table.sort_values("p", kind="stable", ignore_index=True)


def _compare(by_region: dict[str, Estimate]) -> Iterator[tuple[str, str, float, float, float, float, str]]:
    reasons = {region: _why_untested(region, own) for region, own in by_region.items()}
    scaled = _on_log_scale({region: own for region, own in by_region.items() if not reasons[region]})
    for (a, first), (b, second) in combinations(by_region.items(), 2):
        ratio = p = np.nan
        if a in scaled and b in scaled:
            logarithm, variance, degrees = np.array([scaled[a], scaled[b]]).T
            p = float(
                two_sided_p(logarithm[0] - logarithm[1], variance.sum(), joint_degrees(variance, degrees))
            )
            resolved = np.maximum([first.value, second.value], np.sqrt(min(first.variance, second.variance)))
            ratio = np.log2(resolved[0] / resolved[1])
        yield a, b, first.value, second.value, ratio, p, "; ".join(filter(None, (reasons[a], reasons[b])))


def _why_untested(region: str, strength: Estimate) -> str:
    if strength.spots < _FEWEST_SPOTS:
        return f"region {region} has too few spots"
    return "" if strength.variance > 0 else f"its members have too few counts in region {region}"


def _on_log_scale(by_region: dict[str, Estimate]) -> dict[str, tuple[float, float, float]]:
    """For each region: the strength's logarithm, its variance, and that variance's degrees of freedom."""
    if not by_region:
        return {}
    value, variance, degrees, spots = np.array(list(by_region.values())).T
    linear = max(_LINEAR_SHARE * float(np.median(np.abs(value))), _LINEAR_ERRORS * np.sqrt(variance.min()))
    # No strength is truly negative, and one that seems so must not make a small one look large.
    value = np.maximum(value, 0)
    variance = variance / (linear**2 + value**2)
    # A region that by chance lacks the rare, very active spots has a low strength and too low a variance.
    a_spot = np.minimum(variance * spots, _LARGEST_POOLED * np.median(variance * spots))
    variance = np.maximum(variance, np.average(a_spot, weights=spots) / spots) + _MODEL_ERROR**2
    return dict(zip(by_region, zip(np.arcsinh(value / linear), variance, degrees, strict=True), strict=True))
