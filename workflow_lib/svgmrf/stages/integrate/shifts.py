"""The shift that sets a whole section apart from the others.

A section's mean holds its batch effect, which must go, and its own mix of regions, which must stay. Harmony
cannot mend a large shift, but does restore a moderate difference in the mix, so the mean is removed first.
"""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from svgmrf.tissue.neighbours import smooth, tissue_graph

_PROBES = 200
_LANDMARKS = 4000
_SMOOTHING = 2
# A section keeps its mean if that leaves it at most this share of the distance from other patients' spots.
_CLEARLY_NEARER = 0.7


def without_section_shifts(
    components: np.ndarray, positions: np.ndarray, sections: np.ndarray, patients: np.ndarray
) -> np.ndarray:
    """Each section centred, unless it clearly matches other patients better where it lies.

    That is so for a section of nearly one region, which centring would put between all regions.
    `sections` count from 0, and the rows are in an order that follows their content.
    """
    shifts = pd.DataFrame(components).groupby(sections).mean().to_numpy(copy=True)
    smoothed = smooth(components - shifts[sections], tissue_graph(positions, sections), _SMOOTHING)
    for section in range(len(shifts)):
        own = np.flatnonzero(sections == section)
        others = np.flatnonzero((sections != section) & ~np.isin(patients, np.unique(patients[own])))
        # A smaller rest of the cohort is no yardstick.
        if len(others) < len(own):
            continue
        probes, others = smoothed[_spread(own, _PROBES)], _spread(others, _LANDMARKS)
        excess = shifts[section] - shifts[sections[others]].mean(axis=0)
        centred, left = (
            cdist(spots, smoothed[others]).min(axis=1).mean() for spots in (probes, probes + excess)
        )
        if left < _CLEARLY_NEARER * centred:
            shifts[section] -= excess
            smoothed[own] += excess
    return components - shifts[sections]


def _spread(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[:: -(-len(rows) // most)]
