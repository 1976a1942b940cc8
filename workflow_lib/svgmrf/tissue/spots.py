"""The table of spots and their regions, and its link to the cohort's rows."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

SPOT_KEY = ["section", "barcode"]


def spot_table(obs: pd.DataFrame, positions: np.ndarray, regions: np.ndarray) -> pd.DataFrame:
    """One row for each spot that has a region."""
    table = obs[SPOT_KEY].assign(x_um=positions[:, 0], y_um=positions[:, 1], region=regions)
    return table.join(obs[["block", "total_counts", "detected_genes"]]).dropna(subset="region")


def cohort_rows(obs: pd.DataFrame, spots: pd.DataFrame) -> np.ndarray:
    known = pd.MultiIndex.from_frame(obs[SPOT_KEY].astype(str))
    rows = known.get_indexer(pd.MultiIndex.from_frame(spots[SPOT_KEY]))
    if (rows < 0).any():
        raise LookupError("the table of spots names a spot that the cohort lacks")
    return rows


def display_order(labels: Iterable[str]) -> list[str]:
    """As people count: 2 comes before 10."""

    def key(label: str) -> tuple[list[str | int], str]:
        parts = re.split(r"([0-9]+)", label.casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)], label

    return sorted(set(labels), key=key)
