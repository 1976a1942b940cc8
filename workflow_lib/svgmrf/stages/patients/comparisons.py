"""The linear model for each two conditions, and whether the patients can carry it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.text import listing
from svgmrf.stages.patients.cells import indicators

FEWEST_PATIENTS = 2
_NOTABLE_INFLATION = 4


@dataclass(frozen=True)
class Comparison:
    """`model` has a row for each of `rows`, which number the units. `contrast` picks a minus b from it."""

    condition_a: str
    condition_b: str
    paired: bool
    rows: np.ndarray
    model: np.ndarray
    contrast: np.ndarray


def plan_comparison(
    units: pd.DataFrame, covariates: Mapping[str, np.ndarray], a: str, b: str, source: str | Path
) -> tuple[Comparison, list[str]]:
    """Paired where at least half of the two conditions' patients are in both."""
    in_a, in_b = (set(units.loc[units["condition"] == name, "patient"]) for name in (a, b))
    both, single = in_a & in_b, in_a ^ in_b
    paired = len(both) >= max(FEWEST_PATIENTS, len(single))
    rows = np.flatnonzero(
        units["patient"].duplicated(keep=False) if paired else _independent_units(units, a, b)
    )
    used = units.iloc[rows]
    base = indicators(used["condition"])
    if paired:
        base = np.hstack([base, indicators(used["patient"])])
    own = {name: columns[rows] for name, columns in covariates.items()}
    model = np.hstack([base, *own.values()])
    contrast = np.zeros(model.shape[1])
    conditions = sorted(set(used["condition"]))
    contrast[[conditions.index(a), conditions.index(b)]] = 1, -1

    between = f"{a!r} and {b!r}"
    _refuse_unanswerable(base, own, contrast, between, source)
    warnings = []
    if paired and single:
        warnings.append(
            f"{between} are compared within patients, so patient {listing(sorted(single))}, in only one of "
            "them, adds little or nothing to that comparison."
        )
    elif both and not paired:
        warnings.append(
            f"Too few patients are in both {between} for a paired test ({listing(sorted(both))}), so they "
            "are compared as separate groups, which is the more cautious."
        )
    if (inflation := _variance(model, contrast) / _variance(base, contrast)) >= _NOTABLE_INFLATION:
        warnings.append(
            f"The covariates ({listing(own)}) nearly tell {between} apart, which widens the errors of that "
            f"comparison {np.sqrt(inflation):.1f} times."
        )
    return Comparison(a, b, paired, rows, model, contrast), warnings


def _independent_units(units: pd.DataFrame, a: str, b: str) -> pd.Series:
    """Other conditions help to estimate the spread and the covariates, unless they repeat a patient."""
    return units["condition"].isin([a, b]) | ~units["patient"].duplicated(keep=False)


def _refuse_unanswerable(
    base: np.ndarray,
    covariates: dict[str, np.ndarray],
    contrast: np.ndarray,
    between: str,
    source: str | Path,
) -> None:
    model = np.hstack([base, *covariates.values()])
    if np.isinf(_variance(model, contrast)):
        alone = [
            name
            for name, columns in covariates.items()
            if np.isinf(_variance(np.hstack([base, columns]), contrast))
        ]
        culprit = (
            f"the covariate {listing(alone)}" if alone else f"the covariates {listing(covariates)} together"
        )
        raise InputError(
            source,
            f"the conditions {between} are confounded with {culprit}: no test can tell their effects apart.",
            "Add patients so that the conditions share its values. Or take it out of `patients.covariates`, "
            "and read each difference as due to either.",
        )
    if np.linalg.matrix_rank(model) >= len(model):
        raise InputError(
            source,
            f"with the covariates {listing(covariates)}, no degrees of freedom are left to measure how "
            f"patients vary in {between}.",
            "Name fewer `patients.covariates`, merge their rare values, or add patients.",
        )


def _variance(model: np.ndarray, contrast: np.ndarray) -> float:
    """Of the estimated contrast, for units of variance 1. Infinite where the model cannot estimate it."""
    contrast = contrast[: model.shape[1]]
    coefficients = contrast @ np.linalg.pinv(model, rtol=1e-9)
    return float(coefficients @ coefficients) if np.allclose(coefficients @ model, contrast) else np.inf
