"""Region labels that only restate where a spot came from."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

# Of both a region and a section. A few stray spots do not join the two.
_STRAY_SHARE = 0.05


def coincidence_warnings(regions: pd.Series, obs: pd.DataFrame) -> list[str]:
    """For the tests between regions, whose unit is the spot. `regions` is blank where a spot has none."""
    for column in ("patient", "section"):
        if column in obs and _fall_apart(regions, obs[column]):
            return [
                f"The region labels coincide with {column}s. Tests between regions treat spots as "
                "independent, so a call says only that these sections differ, as any two patients do. To "
                "compare conditions, give `patient` and `condition` in the sample sheet (`sv.tl.patients` in "
                "a notebook): see docs/patients.md."
            ]
    return []


def _fall_apart(regions: pd.Series, origins: pd.Series) -> bool:
    """Whether the regions form sets that share no origin: "treated" and "control", or "A_rim" and "A_core"
    beside "B_rim" and "B_core"."""
    spots = pd.crosstab(regions.to_numpy(object), origins.to_numpy(object)).to_numpy()
    present = spots > _STRAY_SHARE * np.minimum.outer(spots.sum(axis=1), spots.sum(axis=0))
    present = present[present.any(axis=1)]
    return connected_components(present @ present.T, directed=False)[0] > 1
