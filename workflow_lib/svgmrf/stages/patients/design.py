"""Who is compared with whom. A design that cannot answer is refused here, before any job."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.text import listing
from svgmrf.stages.patients.cells import as_text, check_cells, covariate_columns
from svgmrf.stages.patients.comparisons import FEWEST_PATIENTS, Comparison, plan_comparison

_UNIT = ["patient", "condition"]


@dataclass(frozen=True)
class Design:
    """`units` has the sorted patients and conditions ("" without any), and `unit_of` each section's row."""

    units: pd.DataFrame
    unit_of: pd.Series
    comparisons: list[Comparison]
    warnings: list[str]


def check_design(sections: pd.DataFrame, covariates: Sequence[str], source: str | Path) -> Design:
    """The design of a table with `section` and, where given, `patient`, `condition` and the covariates.

    A column that is blank throughout counts as absent. Without patients there are no units.
    """
    covariates = list(dict.fromkeys(covariates))
    cells = _given_cells(sections, covariates, source)
    if "patient" not in cells:
        return Design(pd.DataFrame(columns=_UNIT), pd.Series(dtype=int), [], _unused(covariates))
    warnings = [warning for name in _UNIT if name in cells for warning in check_cells(cells[name], source)]
    if "condition" not in cells:
        cells["condition"] = ""
    _refuse_divided_sections(cells, source)
    grouped = cells.groupby(_UNIT)
    units = grouped.size().index.to_frame(index=False)
    unit_of = grouped.ngroup().groupby("section").first()
    conditions = sorted(set(units["condition"]))
    if len(conditions) == 1:
        if conditions[0]:
            warnings.append(f"Every section has the condition {conditions[0]!r}, so none are compared.")
        return Design(units, unit_of, [], warnings + _unused(covariates))

    _refuse_lone_patients(units, source)
    columns = {}
    for name in covariates:
        warnings += check_cells(cells[name], source)
        columns[name], notes = covariate_columns(_one_value_a_unit(cells, name, source), source)
        warnings += notes
    planned = [plan_comparison(units, columns, a, b, source) for a, b in combinations(conditions, 2)]
    warnings += [note for _, notes in planned for note in notes]
    return Design(units, unit_of, [comparison for comparison, _ in planned], warnings)


def _given_cells(sections: pd.DataFrame, covariates: list[str], source: str | Path) -> pd.DataFrame:
    if reserved := [name for name in covariates if name in ("section", *_UNIT)]:
        raise InputError(
            "patients.covariates",
            f"{listing(reserved)} cannot be a covariate.",
            "Take it out. A patient who is in several conditions is paired without it.",
        )
    if absent := [name for name in covariates if name not in sections]:
        raise InputError(
            source,
            f"`patients.covariates` names {listing(absent)}, but there is no such column.",
            "Add the column, or correct the setting.",
        )
    cells = pd.DataFrame(
        {name: as_text(sections[name]).to_numpy() for name in (*_UNIT, *covariates) if name in sections},
        index=pd.Index(sections["section"].astype(str), name="section"),
    )
    cells = cells.drop(columns=[name for name in _UNIT if name in cells and (cells[name] == "").all()])
    if "condition" in cells and "patient" not in cells:
        raise InputError(
            source,
            "it gives conditions but no `patient`, so sections of one patient would count as independent.",
            "Add a column `patient`. If each section is from a different patient or animal, repeat its name.",
        )
    return cells


def _unused(covariates: list[str]) -> list[str]:
    if not covariates:
        return []
    return [f"`patients.covariates` ({listing(covariates)}) has no effect without two conditions to compare."]


def _refuse_divided_sections(cells: pd.DataFrame, source: str | Path) -> None:
    for name in _UNIT:
        values = cells[name].groupby("section").nunique()
        if (values > 1).any():
            raise InputError(
                source,
                f"section {listing(values.index[values > 1])} has more than one {name}.",
                f"Give the spots of each {name} a section name of their own (`library_key=` in a notebook).",
            )


def _refuse_lone_patients(units: pd.DataFrame, source: str | Path) -> None:
    for condition, patients in units.groupby("condition")["patient"]:
        if len(patients) < FEWEST_PATIENTS:
            raise InputError(
                source,
                f"the condition {condition!r} has only one patient ({listing(patients)}), so its effect "
                "cannot be told from that patient's own. More sections of one patient do not help.",
                "Check its spelling, add patients, or leave its sections out. Without the column "
                "`condition`, the run says what the patients share.",
            )


def _one_value_a_unit(cells: pd.DataFrame, name: str, source: str | Path) -> pd.Series:
    grouped = cells.groupby(_UNIT)[name]
    for (patient, condition), values in grouped:
        if values.nunique() > 1:
            raise InputError(
                source,
                f"the covariate {name!r} differs between the sections of patient {patient!r} in "
                f"{condition!r}: {listing(values.unique())}.",
                "Those sections count once, so give them one value, or take it out of `patients.covariates`.",
            )
    return grouped.first().reset_index(drop=True)
