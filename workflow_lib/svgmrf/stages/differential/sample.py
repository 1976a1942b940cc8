"""Which spots a comparison uses, where a region has far more than it needs."""

import numpy as np

from svgmrf.tissue.sample import sample_spots

# With 8,000 spots a side, two partial correlations that differ by 0.08 are five standard errors apart.
_LEAST_SPOTS = 8_000
# A panel of few genes has few counts a cell and weak correlations, so it gets more cells for the same work.
_MOST_VALUES = 8_000_000


def compared_spots(
    regions: np.ndarray, positions: np.ndarray, totals: np.ndarray, *, n_genes: int, seed: int
) -> np.ndarray:
    """Ascending row numbers: all of a small region, and a sample spread over the whole of a large one."""
    most = max(_LEAST_SPOTS, _MOST_VALUES // n_genes)
    members = [np.flatnonzero(regions == region) for region in np.unique(regions)]
    kept = [
        rows[sample_spots(np.column_stack([positions[rows], totals[rows]]), most, seed)] for rows in members
    ]
    return np.sort(np.concatenate(kept))
