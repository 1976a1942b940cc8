"""A count matrix as any format gives it, and the test that its values are counts."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN

_LARGEST_COUNT = np.iinfo(np.int32).max


class NotCountsError(InputError):
    """The matrix is sound, but its values are not counts. An .h5ad may hold them elsewhere."""


@dataclass(frozen=True)
class Counts:
    """Barcodes x features. `features` has the text columns id, symbol, type and genome ('' if unknown)."""

    path: Path
    matrix: sparse.csr_matrix
    barcodes: list[str]
    features: pd.DataFrame

    def __post_init__(self) -> None:
        check_name_counts(self.path, self.matrix.shape, len(self.barcodes), len(self.features))


def feature_table(
    ids: list[str], symbols: list[str], types: list[str] | None, genomes: list[str] | None
) -> pd.DataFrame:
    return pd.DataFrame({"id": ids, "symbol": symbols, "type": types or "", "genome": genomes or ""})


def check_name_counts(path: Path, shape: tuple[int, int], barcodes: int, features: int) -> None:
    if shape != (barcodes, features):
        raise InputError(
            path,
            f"the matrix has {shape[0]:,} spots and {shape[1]:,} features, "
            f"but {barcodes:,} barcodes and {features:,} features are listed.",
            f"The matrix and both lists must be whole, and of the same run. {COPY_AGAIN}",
        )


def as_counts(path: Path, values: np.ndarray) -> np.ndarray:
    """The values as int32, whatever type stores them."""
    if values.dtype.kind not in "iuf":
        raise _not_counts(path, f"values of type {values.dtype}")
    if not values.size:
        return values.astype(np.int32)
    lowest, highest = float(values.min()), float(values.max())
    if not np.isfinite([lowest, highest]).all():
        raise _not_counts(path, "missing or infinite values")
    if lowest < 0:
        raise _not_counts(path, f"negative values, such as {lowest:g}")
    if highest > _LARGEST_COUNT:
        raise _not_counts(path, f"values as large as {highest:g}")
    counts = values.astype(np.int32, copy=False)
    if values.dtype.kind == "f" and (fractional := counts != values).any():
        raise _not_counts(path, f"fractions, such as {values[fractional.argmax()]:g}, so it seems normalised")
    return counts


def _not_counts(path: Path, found: str) -> NotCountsError:
    return NotCountsError(
        path,
        f"raw counts are needed, but the matrix holds {found}.",
        "Give the UMI counts, before normalisation.",
    )
