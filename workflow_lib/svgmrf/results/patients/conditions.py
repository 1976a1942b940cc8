"""Compares any measure of the sections between conditions, with the patient as the unit.

A unit is one patient in one condition, however many sections it has.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from svgmrf.annotated.step import Step
from svgmrf.errors import InputError
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.inputs.user_files.text import listing
from svgmrf.results.patients.design import Design, check_design
from svgmrf.results.patients.moderated import compare_units
from svgmrf.results.patients.summaries import FEATURE

TEST_COLUMNS = [
    *("condition_a", "condition_b", "effect", "low", "high", "p", "adjusted_p"),
    *("patients_a", "patients_b", "paired", "untested"),
]


def study_design(
    step: Step,
    *,
    patient_key: str = "patient",
    condition_key: str | None = "condition",
    covariates: Sequence[str] = (),
    reference: str | None = None,
    samples: Mapping[str, Mapping[str, str]] | None = None,
) -> Design:
    """From columns of `obs`, on which the step then depends, or of a sample sheet, each by section."""
    if samples is not None:
        return check_design(
            pd.DataFrame(samples).reset_index(names="section"), covariates, "the sample sheet", reference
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
    cells["section"] = step.cohort.obs["section"].to_numpy(str)
    design = check_design(pd.DataFrame(cells).drop_duplicates(), covariates, "adata.obs", reference)
    if design.units.empty:
        raise InputError(f"obs[{patient_key!r}]", "it is blank.", "Name each spot's patient.")
    step.record.reads |= {f"obs:{column}": "" for column in columns.values()}
    return design


def compare_measure(values: pd.DataFrame, features: pd.DataFrame, design: Design) -> list[pd.DataFrame]:
    """For each comparison, a row for each distinct one of `features`, which are all of one measure.

    `values` has a `value` and its `variance` for each feature and `unit` in which it was measured.
    """
    names = features.drop_duplicates().sort_values(FEATURE, ignore_index=True)
    row = pd.MultiIndex.from_frame(names).get_indexer(pd.MultiIndex.from_frame(values[FEATURE]))
    wide = np.full((2, len(names), len(design.units)), np.nan)
    wide[:, row, values["unit"].to_numpy(int)] = values[["value", "variance"]].T
    shares = names["measure"].iloc[0] == "share"
    return [
        names.join(compare_units(wide[0], wide[1], design.units, comparison, shares=shares))
        for comparison in design.comparisons
    ]


def join_sections(summaries: pd.DataFrame, owner: pd.Series) -> pd.DataFrame:
    """Weighted means over the measured sections of each `owner`, and `evidence` by Stouffer's method.

    Adjacent cuts show the same tissue, so their errors are added as if they were the same too.
    """
    known = np.isfinite(summaries["weight"] * summaries["value"] + summaries["variance"])
    known &= summaries["variance"] > 0
    own, weight = summaries[known], summaries.loc[known, "weight"]
    terms = pd.DataFrame(
        {
            "weight": weight,
            "value": weight * own["value"],
            "variance": weight * np.sqrt(own["variance"]),
            "evidence": weight * own["evidence"],
        },
        dtype=float,
    )
    block = own["block" if "block" in own else "section"]
    blocks = terms.groupby([*(own[name] for name in FEATURE), owner[known], block], observed=True).sum()
    blocks["variance"] **= 2
    blocks["evidence"] /= np.sqrt(blocks["weight"])
    sums = blocks.groupby([*FEATURE, owner.name], observed=True).sum()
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
