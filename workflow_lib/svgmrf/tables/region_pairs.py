"""A symmetric regions × regions matrix as a table with one row for each pair, and back."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from svgmrf.tissue.spots import display_order


def pair_table(matrix: np.ndarray, labels: Sequence[str], column: str) -> pd.DataFrame:
    place = {label: index for index, label in enumerate(labels)}
    rows = [(a, b, matrix[place[a], place[b]]) for a, b in combinations(display_order(labels), 2)]
    return pd.DataFrame(rows, columns=["region_a", "region_b", column])


def pair_matrix(table: pd.DataFrame, labels: Sequence[str], column: str) -> np.ndarray:
    first, second = (pd.Index(labels).get_indexer(table[end]) for end in ("region_a", "region_b"))
    matrix = np.zeros((len(labels), len(labels)))
    matrix[first, second] = matrix[second, first] = table[column]
    return matrix
