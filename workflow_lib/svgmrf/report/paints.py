"""The colours that spots get on a map, the same in a figure and on the page."""

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array
from scipy.optimize import linear_sum_assignment

from svgmrf.report.colours import region_colours
from svgmrf.report.results import Results

# Grey in the middle, so that average tissue still shows on white.
SCORE_COLOURS = LinearSegmentedColormap.from_list(
    "score", ["#2b6aa8", "#93b6d6", "#e6e4e1", "#e98a5f", "#9c0d1c"]
)
_LEAST_RANGE = 0.25  # log2


def region_numbers(results: Results) -> np.ndarray:
    return pd.Index(results.regions).get_indexer(results.tissue.spots["region"])


def spot_colours(results: Results) -> np.ndarray:
    return to_rgba_array(list(results.colours.values()))[region_numbers(results)]


def alternative_colours(results: Results, labels: pd.Series) -> np.ndarray:
    """A part takes the colour of the region that it matches, so that only what changes catches the eye."""
    parts, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    n_regions = len(results.regions)
    overlap = np.zeros((len(names), max(len(names), n_regions)))
    np.add.at(overlap, (parts, region_numbers(results)), 1)
    matched = linear_sum_assignment(overlap, maximize=True)[1]
    return to_rgba_array(region_colours(overlap.shape[1]))[matched[parts]]


def score_range(scores: np.ndarray) -> float:
    """The log2 fold at which a programme's map is at its reddest, and bluest.

    The high side sets it: spots with no count at all lie far below the mean, and would leave the red pale.
    """
    known = scores[np.isfinite(scores)]
    return max(float(np.quantile(known, 0.98)) if len(known) else 0, _LEAST_RANGE)


def score_scale(limit: float) -> ScalarMappable:
    return ScalarMappable(Normalize(-limit, limit), SCORE_COLOURS)
