"""Seeded samples of spots that do not depend on the order of the rows."""

import numpy as np


def sample_spots(values: np.ndarray, size: int, seed: int) -> np.ndarray:
    """Row numbers of at most `size` spots, spread evenly over the range of the first column of `values`.

    Both the choice and its order follow the values, so shuffled input gives the same spots in the same order.
    """
    order = np.lexsort(values.T[::-1])
    if len(order) <= size:
        return order
    strata = np.linspace(0, len(order), size + 1).astype(int)
    return order[np.random.default_rng(seed).integers(strata[:-1], strata[1:])]
