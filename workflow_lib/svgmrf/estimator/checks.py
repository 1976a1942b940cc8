"""Checks of what callers hand to the estimators."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from svgmrf.errors import InputError

# What single precision can leave between the two triangles of a symmetric matrix.
_ASYMMETRY = 1e-6


@dataclass(frozen=True)
class Samples:
    """A checked samples × genes matrix, the sorted group labels, and each group's rows."""

    X: np.ndarray
    labels: np.ndarray
    rows: list[np.ndarray]
    gene_names: np.ndarray | None

    @property
    def n_genes(self) -> int:
        return int(self.X.shape[1])

    @property
    def sizes(self) -> np.ndarray:
        return np.array([len(rows) for rows in self.rows])


def finite_array(name: str, given: Any) -> np.ndarray:
    """As float32 or float64, without a copy if it is one already."""
    try:
        array = np.asarray(given.toarray() if sparse.issparse(given) else given)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"their type is {array.dtype}")
        if array.dtype != np.float32:
            array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(name, f"the values are not all real numbers ({error}).", "Give numbers.") from None
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        first = np.argwhere(~np.isfinite(array))[0].tolist()
        where = f", first at index {first}" if first else ""
        raise InputError(name, f"it holds NaN or infinite values{where}.", "Give finite values only.")
    return array


def check_labels(name: str, given: Any, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The sorted distinct labels, and each row's index among them. None labels every row 0."""
    import pandas as pd

    labels = np.zeros(n_rows, int) if given is None else np.asarray(given)
    if labels.shape != (n_rows,):
        raise InputError(
            name, f"its shape is {labels.shape}, for {n_rows} samples.", "Give one label for each sample."
        )
    # numpy turns a NaN in a list of strings into the text "nan", so look at the list itself.
    if pd.isna(np.array(given, object) if isinstance(given, list | tuple) else labels).any():
        raise InputError(name, "some labels are missing.", "Label those samples, or leave them out.")
    try:
        return np.unique(labels, return_inverse=True)
    except TypeError:
        raise InputError(name, "the labels cannot be sorted.", "Use all text or all numbers.") from None


def check_samples(X: Any, groups: Any, min_size: int) -> Samples:
    matrix = finite_array("X", X)
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError("X", f"its shape is {matrix.shape}.", "Give a non-empty samples × genes matrix.")
    labels, codes = check_labels("groups", groups, len(matrix))
    sizes = np.bincount(codes)
    if sizes.min() < min_size:
        raise InputError(
            "groups",
            f"group '{labels[sizes.argmin()]}' is too small: it has {sizes.min()} of the "
            f"{min_size} samples that each group needs at least.",
            "Merge it with another group, or leave it out.",
        )
    rows = [np.flatnonzero(codes == code) for code in range(len(labels))]
    names = np.asarray(X.columns, dtype=object) if hasattr(X, "columns") else None
    return Samples(matrix, labels, rows, names)


def is_symmetric(matrix: np.ndarray) -> bool:
    return bool(np.abs(matrix - matrix.T).max() <= _ASYMMETRY * np.abs(matrix).max())


def check_weights(weights: ArrayLike | None, n_groups: int) -> np.ndarray:
    """A symmetric K × K matrix with a zero diagonal. None gives every pair of groups the weight 1."""
    matrix = np.ones((n_groups, n_groups)) if weights is None else finite_array("weights", weights)
    remedy = f"Give a symmetric, non-negative {n_groups} × {n_groups} matrix, in the order of sorted labels."
    if matrix.shape != (n_groups, n_groups):
        raise InputError("weights", f"its shape is {matrix.shape}, for {n_groups} groups.", remedy)
    matrix = matrix.astype(np.float64)
    np.fill_diagonal(matrix, 0.0)
    if matrix.min() < 0:
        raise InputError("weights", "some are negative.", remedy)
    if not is_symmetric(matrix):
        raise InputError("weights", "the matrix is not symmetric.", remedy)
    return (matrix + matrix.T) / 2


def check_penalty(name: str, given: Any) -> float:
    value = finite_array(name, given)
    if value.ndim or value < 0:
        raise InputError(name, f"{given!r} is not a penalty.", "Give one number, 0 or more.")
    return float(value)


def check_thresholds(nu: Any, n_groups: int) -> np.ndarray:
    values = finite_array("nu", nu).astype(np.float64)
    if values.shape not in ((), (n_groups,)) or values.min() < 0:
        raise InputError(
            "nu", f"{nu!r} does not fit {n_groups} groups.", "Give one number, 0 or more, or one a group."
        )
    return np.full(n_groups, values)


def check_floor(given: Any) -> float:
    value = finite_array("eigenvalue_floor", given)
    if value.ndim or not 0 < value < 1:
        raise InputError("eigenvalue_floor", f"{given!r} is out of range.", "Give a number between 0 and 1.")
    return float(value)


def check_choice(name: str, given: Any, choices: tuple[Any, ...]) -> None:
    if np.ndim(given) or given not in choices:
        raise InputError(name, f"{given!r} is not supported.", f"Use {' or '.join(map(repr, choices))}.")
