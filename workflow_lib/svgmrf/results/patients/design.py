"""Who is compared with whom. A design that cannot answer is refused here, before any job."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.design import check_names
from svgmrf.inputs.user_files.text import listing

_UNIT = ["patient", "condition"]
# Two patients of a condition give an effect. They say too little of how patients vary for a p-value.
FEWEST_PATIENTS, FEWEST_TESTED = 2, 3
_NOTABLE_INFLATION = 4
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_LOOKS_MISSING = re.compile(r"#?n/?a|nan|null|unknown|missing|\?+", re.IGNORECASE)
# Only between letters: HER2- is not HER2, and P1_1 is not P11.
_JOINER = re.compile(r"(?<=[^\W\d_])[-_.](?=[^\W\d_])")
_NAMES_A_GROUP = re.compile(
    r"(?<![a-z])(batch|slide|run|lane|site|cent(er|re)|chip|plate|operator|cohort|group|id)(?![a-z])"
)


@dataclass(frozen=True)
class Comparison:
    """`model` has a row for each of `rows`, which number the units. `contrast` picks a minus b from it."""

    condition_a: str
    condition_b: str
    paired: bool
    rows: np.ndarray
    model: np.ndarray
    contrast: np.ndarray


@dataclass(frozen=True)
class Design:
    """`units` has the sorted patients and conditions ("" without any), and `unit_of` each section's row."""

    units: pd.DataFrame
    unit_of: pd.Series
    comparisons: list[Comparison]
    warnings: list[str]


def check_design(
    sections: pd.DataFrame, covariates: Sequence[str], source: str | Path, reference: str | None = None
) -> Design:
    """The design of a table with `section` and, where given, `patient`, `condition` and the covariates.

    A column that is blank throughout counts as absent. Without patients there are no units. Each condition
    is compared with the `reference` or, without one, with each other.
    """
    covariates = list(dict.fromkeys(covariates))
    cells = _given_cells(sections, covariates, source)
    reference = _known_reference(reference, cells, source)
    if "patient" not in cells:
        return Design(pd.DataFrame(columns=_UNIT), pd.Series(dtype=int), [], _unused(covariates))
    warnings = [warning for name in _UNIT if name in cells for warning in check_cells(cells[name], source)]
    if "condition" not in cells:
        cells["condition"] = ""
    check_names(
        zip(sections.get("block", cells.index), cells["patient"], cells["condition"], strict=True), source
    )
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
    if few := sorted(units["condition"].value_counts()[lambda patients: patients < FEWEST_TESTED].index):
        warnings.append(
            f"The condition {listing(few)} has only two patients, so its comparisons give effects but no "
            f"p-values. A test needs {FEWEST_TESTED} patients of each condition."
        )
    columns = {}
    for name in covariates:
        warnings += check_cells(cells[name], source)
        columns[name], notes = covariate_columns(_one_value_a_unit(cells, name, source), source)
        warnings += notes
    against_reference = [(name, reference) for name in conditions if name != reference]
    # A setting of `none` reads as no setting, so a condition of that name comes last without being asked.
    conditions.sort(key=lambda name: name.casefold() == "none")
    sides = against_reference if reference else combinations(conditions, 2)
    planned = [plan_comparison(units, columns, a, b, source) for a, b in sides]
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


def _known_reference(reference: str | None, cells: pd.DataFrame, source: str | Path) -> str:
    reference, conditions = as_text(pd.Series([reference])).item(), sorted(set(cells.get("condition", ())))
    if reference and reference not in conditions:
        raise InputError(
            source,
            f"`patients.reference` is {reference!r}, but no section has that condition.",
            f"Choose from {listing(conditions)}." if conditions else "Add a column `condition`, or unset it.",
        )
    return reference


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


def as_text(column: pd.Series) -> pd.Series:
    """Each cell without its outer spaces, and "" where it is blank."""
    cells = column.astype(object)
    return cells.where(cells.notna(), "").map(lambda cell: unicodedata.normalize("NFC", str(cell)).strip())


def check_cells(cells: pd.Series, source: str | Path) -> list[str]:
    """Refuses blanks and respellings in a column that is indexed by section. Returns warnings."""
    column = cells.name
    if (blank := cells == "").any():
        raise InputError(
            source,
            f"the column {column!r} is blank for section {listing(cells.index[blank].unique())}.",
            "Fill it in for every section, or leave those sections out.",
        )
    names = pd.Series(sorted(set(cells)))
    for _, spellings in names.groupby(names.map(_plain)):
        if len(spellings) > 1:
            raise InputError(
                source,
                f"the column {column!r} has {listing(spellings)}, which differ only in case, spaces or "
                "punctuation.",
                "Spell them alike if they are the same, and clearly apart if they are not.",
            )
    if doubtful := [name for name in names if _LOOKS_MISSING.fullmatch(name)]:
        return [
            f"In the column {column!r}, {listing(doubtful)} counts as a name like any other. "
            "If it marks a missing value, fill that in or leave its sections out."
        ]
    return []


def covariate_columns(cells: pd.Series, source: str | Path) -> tuple[np.ndarray, list[str]]:
    """A covariate's columns of the model: a slope for a quantity, or else one column for each group."""
    name = cells.name
    numeric = cells.map(lambda cell: bool(_NUMBER.fullmatch(cell)))
    names_a_group = bool(_NAMES_A_GROUP.search(str(name).lower()))
    if not numeric.all():
        if numeric.mean() >= 0.5 and not names_a_group:
            raise InputError(
                source,
                f"the covariate {name!r} mixes numbers with {listing(cells[~numeric].unique())}.",
                "Give a plain number in every row, or a name that begins with a letter in every row.",
            )
        return indicators(cells), []
    numbers = cells.str.replace(",", ".").astype(float)
    distinct = np.unique(numbers)
    # With two values, a slope and groups are the same model.
    if len(distinct) <= 2 or names_a_group:
        return indicators(numbers), []
    if distinct[0] in (0, 1) and (np.diff(distinct) == 1).all() and len(distinct) < len(numbers):
        return indicators(numbers), [
            f"The covariate {name!r} is read as {len(distinct)} numbered groups. "
            "If it is a quantity, add 10 to each value, which gives it a slope."
        ]
    return ((numbers - numbers.mean()) / numbers.std()).to_numpy()[:, None], [
        f"The covariate {name!r} is read as a quantity, with a slope. "
        "If its numbers name groups, put a letter before each."
    ]


def indicators(labels: pd.Series) -> np.ndarray:
    return pd.get_dummies(labels).to_numpy(float)


def _plain(name: str) -> str:
    return _JOINER.sub("", "".join(unicodedata.normalize("NFKC", name).casefold().split()))
