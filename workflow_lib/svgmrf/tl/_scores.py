"""The counts that programmes, pairs and the marks of edges are worked out from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from svgmrf.annotated.step import Step
from svgmrf.covariation.spots import SpotCounts, gather_spots


def chosen_counts(step: Step, source: Mapping[str, Any]) -> tuple[SpotCounts, pd.Index]:
    """`source` has `groupby`, `mask_var` and `min_spots`. Also gives the genes' names."""
    spots, columns = step.spots(source["groupby"], source["min_spots"]), step.genes(source["mask_var"])
    names = pd.Index(step.cohort.var["gene"].to_numpy(str)[columns], dtype=object)
    return gather_spots(step.cohort, columns, spots.regions, spots.rows), names


def member_columns(members: pd.DataFrame, genes: pd.Index) -> dict[str, np.ndarray]:
    """From the table of members: each programme's places among `genes`."""
    return {
        str(name): genes.get_indexer(own) for name, own in members.groupby("programme", sort=False)["gene"]
    }
