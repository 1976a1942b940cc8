"""The tables of patients/, from the sections' summaries and the design."""

import numpy as np
import pandas as pd
from scipy import stats

from svgmrf.inputs.user_files.text import listing
from svgmrf.stages.patients.conditions import compare_measure
from svgmrf.stages.patients.design import Design
from svgmrf.stages.patients.measures import FEATURE
from svgmrf.stages.patients.shared import count_patients
from svgmrf.stages.patients.summaries import FEWEST_SPOTS
from svgmrf.stages.patients.units import unit_values

_PROGRAMME = {"name": "programme", "measure": "measure"}
_PAIR = {"name": "gene_a", "partner": "gene_b"}
_REGION = {"name": "region"}
_TEST = ["condition_a", "condition_b", "effect", "p", "adjusted_p", "patients_a", "patients_b", "paired"]
_VALUE = ["patient", "condition", "value"]
_SHARED = ["found_in", "patients", "found_patients"]


def patient_tables(
    summaries: pd.DataFrame, design: Design, *, alpha: float
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The tables by name, and warnings. `alpha` decides in which patients a feature counts as found."""
    summaries = summaries[summaries["section"].isin(design.unit_of.index)]
    values = unit_values(summaries, design)
    values["standard_error"], values["spots"] = (
        np.sqrt(values["variance"]),
        values["value"] * values["weight"],
    )
    programmes = values[values["measure"].isin(["level", "strength"])]
    pairs, regions = (values[values["measure"] == measure] for measure in ("correlation", "share"))
    divided = regions if regions["name"].nunique() > 1 else regions[:0]
    tables = {
        "programme_tests": _table(_tests(programmes, design), _PROGRAMME, _TEST),
        "pair_tests": _table(_tests(pairs, design), _PAIR, _TEST).rename(columns={"effect": "difference"}),
        "region_tests": _table(_tests(divided, design), _REGION, _TEST),
        "programme_values": _table(
            programmes.assign(value=programmes["tested"]), _PROGRAMME, [*_VALUE, "standard_error"]
        ),
        "pair_values": _table(
            pairs.assign(value=pairs["value"].clip(-1, 1)), _PAIR, [*_VALUE, "standard_error"]
        ),
        "region_values": _table(
            regions.round({"spots": 0}).astype({"spots": int}), _REGION, [*_VALUE, "spots"]
        ),
        "shared_programmes": _table(
            count_patients(summaries, design, "strength", alpha), {"name": "programme"}, _SHARED
        ),
        "shared_pairs": _table(count_patients(summaries, design, "correlation", alpha), _PAIR, _SHARED),
    }
    return tables, design.warnings + _left_out(summaries, design)


def _tests(values: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Adjusted over the whole table: all its measures and comparisons."""
    parts = [
        compare_measure(own, design.units, comparison)
        for _, own in values.groupby("measure", observed=True)
        for comparison in design.comparisons
    ]
    if not any(map(len, parts)):
        return pd.DataFrame(columns=[*FEATURE, *_TEST])
    tests = pd.concat([part for part in parts if len(part)]).sort_values("p", kind="stable")
    return tests.assign(adjusted_p=stats.false_discovery_control(tests["p"]))


def _table(rows: pd.DataFrame, names: dict[str, str], columns: list[str]) -> pd.DataFrame:
    return rows[[*names, *columns]].rename(columns=names).reset_index(drop=True)


def _left_out(summaries: pd.DataFrame, design: Design) -> list[str]:
    spots = summaries[summaries["measure"] == "share"].groupby("section", observed=True)["weight"].first()
    small = design.unit_of.index.difference(spots.index[spots >= FEWEST_SPOTS])
    if small.empty:
        return []
    return [
        f"Section {listing(small)} has fewer than {FEWEST_SPOTS} spots in regions, too few to measure its "
        "patient's programmes and pairs."
    ]
