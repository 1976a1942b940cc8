"""Compares any measure of the sections between conditions, with the patient as the unit.

A unit is one patient in one condition, however many sections it has.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from svgmrf.annotated.cohort import as_cohort
from svgmrf.annotated.step import Step
from svgmrf.errors import InputError
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.inputs.user_files.text import listing
from svgmrf.results.patients.design import Design, check_design
from svgmrf.results.patients.moderated import compare_measure
from svgmrf.results.patients.summaries import FEATURE

TEST_COLUMNS = [
    *("condition_a", "condition_b", "effect", "p", "adjusted_p"),
    *("patients_a", "patients_b", "paired", "untested"),
]


def study_design(
    step: Step,
    *,
    patient_key: str = "patient",
    condition_key: str | None = "condition",
    covariates: Sequence[str] = (),
    samples: Mapping[str, Mapping[str, str]] | None = None,
) -> Design:
    """From columns of `obs`, on which the step then depends, or of a sample sheet, each by section."""
    if samples is not None:
        return check_design(
            pd.DataFrame(samples).reset_index(names="section"), covariates, "the sample sheet"
        )
    obs, columns = step.adata.obs, {name: name for name in covariates} | {"patient": patient_key}
    if condition_key is not None and (condition_key != "condition" or condition_key in obs):
        columns["condition"] = condition_key
    if absent := [column for column in columns.values() if column not in obs]:
        raise InputError(
            "adata",
            f"its obs has no column {listing(absent)}.",
            "Add it, or name the right one with `patient_key=`, `condition_key=` or `covariates=`.",
        )
    cells = {name: obs[column].to_numpy(object) for name, column in columns.items()}
    cells["section"] = as_cohort(step.adata, counts=False).obs["section"].to_numpy(str)
    design = check_design(pd.DataFrame(cells).drop_duplicates(), covariates, "adata.obs")
    if design.units.empty:
        raise InputError(f"obs[{patient_key!r}]", "it is blank.", "Name each spot's patient.")
    step.record.reads |= {f"obs:{column}": "" for column in columns.values()}
    return design


def compare_conditions(values: pd.DataFrame, design: Design, *, features: Sequence[str]) -> pd.DataFrame:
    """Tests each feature between each two conditions. The columns are `features` and `TEST_COLUMNS`.

    `values` has a row for each section and feature: `section`, the columns `features`, `value`, `variance`
    and, unless it is one over the variance, the section's `weight` among those of its patient. A value that
    is NaN or has no row is unmeasured. Give values on a scale on which differences mean something, such as
    logarithms or Fisher's z, and variances that do not follow the values' own noise.
    """
    values, features = values[values["section"].isin(design.unit_of.index)], list(features)
    if "weight" not in values:
        values = values.assign(weight=1 / values["variance"])
    joined = join_sections(values, values["section"].map(design.unit_of).rename("unit"), features)
    joined["tested"] = joined["value"]
    parts = [
        compare_measure(joined, design.units, own, features=values[features]) for own in design.comparisons
    ]
    return ranked_tests(parts, features)


def join_sections(
    summaries: pd.DataFrame, owner: pd.Series, features: Sequence[str] = FEATURE
) -> pd.DataFrame:
    """Weighted means over the measured sections of each `owner`, and `evidence` by Stouffer's method."""
    weight = summaries["weight"]
    terms = pd.DataFrame(
        {
            "weight": weight,
            "value": weight * summaries["value"],
            "variance": weight**2 * summaries["variance"],
            "evidence": np.sqrt(weight) * summaries.get("evidence", 0),
        },
        dtype=float,
    )
    known = np.isfinite(terms["value"] + terms["variance"]) & (terms["variance"] > 0)
    keys = [key[known] for key in (*(summaries[name] for name in features), owner)]
    sums = terms[known].groupby(keys, observed=True).sum()
    for column, power in (("value", 1), ("variance", 2), ("evidence", 0.5)):
        sums[column] /= sums["weight"] ** power
    return sums.reset_index()


def ranked_tests(parts: list[pd.DataFrame], features: list[str]) -> pd.DataFrame:
    """One table, most significant first, adjusted over all its tested rows."""
    if not any(map(len, parts)):
        return pd.DataFrame(columns=[*features, *TEST_COLUMNS])
    tests = pd.concat([part for part in parts if len(part)]).sort_values(
        "p", kind="stable", ignore_index=True
    )
    return tests.assign(adjusted_p=adjusted_p(tests["p"]))[[*features, *TEST_COLUMNS]]
