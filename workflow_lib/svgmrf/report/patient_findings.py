"""What figures and text say of patients and conditions."""

import pandas as pd

from svgmrf.report.results import Results
from svgmrf.tissue.spots import display_order

# A feature is what has one value in each patient. `first` and `second` are its names.
FEATURE = ["kind", "first", "second"]
_NAMES = {"programme": ["programme", "measure"], "pair": ["gene_a", "gene_b"], "region": ["region"]}


def _stacked(results: Results, suffix: str) -> pd.DataFrame:
    parts = [
        results.table(f"{kind}_{suffix}")
        .assign(kind=kind, **({} if len(names) > 1 else {"second": ""}))
        .rename(columns={"difference": "effect", **dict(zip(names, FEATURE[1:], strict=False))})
        for kind, names in _NAMES.items()
    ]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def patient_values(results: Results) -> pd.DataFrame:
    return _stacked(results, "values")


def patient_tests(results: Results) -> pd.DataFrame:
    """The three tables of tests as one, surest first, with those that pass marked `called`."""
    tests = _stacked(results, "tests").sort_values(["adjusted_p", "p"], kind="stable")
    return tests.assign(called=tests["adjusted_p"] < results.config["patients"]["alpha"])


def patient_units(results: Results) -> pd.DataFrame:
    """Each patient in each of their conditions."""
    return patient_values(results)[["patient", "condition"]].drop_duplicates()


def conditions(results: Results) -> list[str]:
    return [name for name in display_order(patient_units(results)["condition"]) if name]


def leading_tests(results: Results, n: int) -> pd.DataFrame:
    """The best test of `n` features. Calls come first; the kinds take turns, or pairs would fill it."""
    best = patient_tests(results).drop_duplicates(FEATURE)
    best = best.assign(turn=best.groupby(["called", "kind"]).cumcount())
    chosen = best.sort_values(["called", "turn"], ascending=[False, True], kind="stable").head(n)
    return chosen.sort_values(["adjusted_p", "p"], kind="stable")


def found_patients(listed: str, patients: list[str]) -> list[bool]:
    """Whether each of `patients` is in a cell of `found_patients`."""
    return [f"; {patient}; " in f"; {listed}; " for patient in patients]
