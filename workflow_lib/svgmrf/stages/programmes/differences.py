"""Tests each programme's strength between each pair of regions."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from svgmrf.covariation.false_discoveries import adjusted_p
from svgmrf.covariation.strength import Estimate, jackknife_variance
from svgmrf.stages.programmes.activity import ByRegion

_COLUMNS = ["programme", "region_a", "region_b", "strength_a", "strength_b", "log2_ratio", "p"]
_FEWEST_TILES = 5
_LINEAR_SHARE, _LINEAR_ERRORS = 0.1, 2
# Strength shifts by some 5% with which of the members are abundant in a region, however many spots it has.
_MODEL_ERROR = 0.05
_LARGEST_POOLED = 4  # times the median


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
