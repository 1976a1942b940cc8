"""The tables of patients/, from the sections' summaries and the design.

A unit is one patient in one condition, however many sections it has.
"""

import numpy as np
import pandas as pd
from scipy import stats

from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.inputs.user_files.text import listing
from svgmrf.results.patients.conditions import TEST_COLUMNS, compare_measure, join_sections, ranked_tests
from svgmrf.results.patients.design import Design
from svgmrf.results.patients.summaries import FEATURE, FEWEST_SPOTS

_PROGRAMME = {"name": "programme", "measure": "measure"}
_PAIR = {"name": "gene_a", "partner": "gene_b"}
_LINK = {"name": "programme_a", "partner": "programme_b"}
_REGION = {"name": "region"}
_VALUE = ["patient", "condition", "value"]
_SHARED = ["found_in", "patients", "found_patients"]
# Of the cohort's average strength. Below it a programme counts as absent, and ratios mean nothing.
_LEAST_BEND = 0.1
# Of the cohort's average strength. With enough spots, any genes of real tissue covary a little.
_LEAST_STRENGTH = 0.1
_LARGEST_LINK = 0.99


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
    pairs, links, regions = (values[values["measure"] == name] for name in ("correlation", "link", "share"))
    tables = {
        **tests_of(summaries, design),
        "programme_values": _table(programmes, _PROGRAMME, [*_VALUE, "standard_error"]),
        "link_values": _table(links, _LINK, [*_VALUE, "standard_error"]),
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


def with_links(summaries: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """Adds the table `section_links` as the measure `link`, in Fisher's z."""
    partial = links["partial"].astype(float).clip(-_LARGEST_LINK, _LARGEST_LINK)
    variance = (links["standard_error"] / (1 - partial**2)) ** 2
    rows = links[["section", *_LINK.values()]].set_axis(["section", *_LINK], axis=1)
    rows = rows.assign(measure="link", value=np.arctanh(partial), variance=variance, weight=1 / variance)
    rows = rows.merge(summaries[["section", "block"]].drop_duplicates())
    return pd.concat([summaries, rows], ignore_index=True) if len(rows) else summaries


def tests_of(summaries: pd.DataFrame, design: Design) -> dict[str, pd.DataFrame]:
    renamed = {"effect": "difference"}
    return {
        "programme_tests": programme_tests(summaries, design),
        "pair_tests": _tests(summaries, ["correlation"], design, _PAIR).rename(columns=renamed),
        "link_tests": _tests(summaries, ["link"], design, _LINK).rename(columns=renamed),
        "region_tests": region_tests(summaries, design),
    }


def programme_tests(summaries: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Each programme's level and strength between each two conditions."""
    return _tests(summaries, ["level", "strength"], design, _PROGRAMME)


def region_tests(summaries: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Each region's share between each two conditions. A single region has no share to compare."""
    divided = summaries.loc[summaries["measure"] == "share", "name"].nunique() > 1
    return _tests(summaries, ["share"] * divided, design, _REGION)


def _tests(
    summaries: pd.DataFrame, measures: list[str], design: Design, names: dict[str, str]
) -> pd.DataFrame:
    """Adjusted over the whole table: all its measures and comparisons."""
    summaries = summaries[summaries["section"].isin(design.unit_of.index)]
    parts = []
    for _, own in summaries[summaries["measure"].isin(measures)].groupby("measure", observed=True):
        parts += compare_measure(unit_values(own, design), own[FEATURE], design)
    return _table(ranked_tests(parts, FEATURE), names, TEST_COLUMNS)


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


def unit_values(summaries: pd.DataFrame, design: Design) -> pd.DataFrame:
    """A row for each feature and unit, with the `value` that is tested and its `variance`."""
    joined = join_sections(summaries, summaries["section"].map(design.unit_of).rename("unit"))
    joined = joined.join(design.units, on="unit")
    level, strength = (joined["measure"] == name for name in ("level", "strength"))
    joined.loc[level, "value"] = np.log2(joined.loc[level, "value"])
    joined.loc[strength, "value"] = _bent_log2(joined[strength])
    joined.loc[level | strength, "variance"] /= np.log(2) ** 2
    return joined


def _bent_log2(strengths: pd.DataFrame) -> pd.Series:
    """A logarithm that turns linear within the noise of zero, where an absent programme scatters."""
    errors = np.sqrt(strengths["variance"]).groupby(strengths["name"], observed=True)
    bend = errors.transform("quantile", 0.75).clip(lower=_LEAST_BEND)
    return (np.arcsinh(strengths["value"] / bend) - np.arcsinh(1 / bend)) / np.log(2)


def count_patients(summaries: pd.DataFrame, design: Design, measure: str, alpha: float) -> pd.DataFrame:
    """For `strength` or `correlation`, at a false discovery rate `alpha` over all features and patients."""
    own = summaries[summaries["measure"] == measure]
    joined = join_sections(
        own, own["section"].map(design.unit_of).map(design.units["patient"]).rename("patient")
    )
    features = [joined[key] for key in FEATURE]
    if measure == "strength":
        z = joined["evidence"].where(joined["value"] >= _LEAST_STRENGTH, -np.inf)
    else:
        z = joined["evidence"] * np.sign(joined["evidence"].groupby(features, observed=True).transform("sum"))
    joined["found"] = adjusted_p(stats.norm.sf(z.to_numpy(float))) < alpha
    joined["listed"] = (joined["patient"].astype(str) + "; ").where(joined["found"], "")
    counts = joined.groupby(FEATURE, observed=True).agg(
        found_in=("found", "sum"), patients=("found", "size"), found_patients=("listed", "sum")
    )
    # What no patient's sections could measure is listed too.
    counts = own[FEATURE].drop_duplicates().sort_values(FEATURE).merge(counts.reset_index(), how="left")
    counts[["found_in", "patients"]] = counts[["found_in", "patients"]].fillna(0).astype(int)
    counts["found_patients"] = counts["found_patients"].fillna("").astype(str).str.removesuffix("; ")
    return counts.sort_values("found_in", ascending=False, kind="stable")
