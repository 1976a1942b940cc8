"""What the networks are fitted to, and what a fit gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse


class NetworkData(NamedTuple):
    """The transformed spots × genes matrix, with what each row and column stands for."""

    values: np.ndarray
    genes: np.ndarray
    regions: np.ndarray
    # Adjacent cuts share a frame, so that the same cells are not both fitted and held out.
    blocks: np.ndarray
    positions: np.ndarray


class Networks(NamedTuple):
    """One precision matrix a region, in the sorted order of the labels."""

    labels: list[str]
    genes: list[str]
    precisions: Sequence[sparse.csr_matrix]
