"""Differences that a far lower depth may explain even after thinning, and the warning about them."""

import numpy as np
import pandas as pd

# Thinning undoes unequal sampling, but not what comes with a much emptier spot: fewer cells, more stray RNA.
CONFOUNDING_DEPTH_RATIO = 4


def weaker_where_far_shallower(table: pd.DataFrame, median_depth: pd.Series) -> np.ndarray:
    ratio = median_depth[table["region_a"]].to_numpy() / median_depth[table["region_b"]].to_numpy()
    stronger_in_a = (table["partial_a"].abs() > table["partial_b"].abs()).to_numpy()
    return np.where(stronger_in_a, ratio, 1 / ratio) > CONFOUNDING_DEPTH_RATIO


def depth_warnings(flagged: pd.DataFrame, median_depth: pd.Series) -> list[str]:
    """One warning that names each region that is the far shallower one in some of the `flagged` rows."""
    pairs = flagged[["region_a", "region_b"]].drop_duplicates().itertuples(index=False)
    shallow = sorted({str(min(pair, key=lambda region: median_depth[region])) for pair in pairs})
    if not shallow:
        return []
    subject = f"Region {shallow[0]} has" if len(shallow) == 1 else f"Regions {', '.join(shallow)} have"
    return [
        f"{subject} under 1/{CONFOUNDING_DEPTH_RATIO} of the counts a spot of another region. Counts were "
        "thinned to equal depth before edges were compared, but fewer cells or more stray RNA can still "
        "weaken an edge, so differences that are weaker on the shallow side are marked as confounded."
    ]
