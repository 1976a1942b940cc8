"""The tests between conditions, on summaries that are drawn directly."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.patients_cases import null_share_rate
from svgmrf.results.patients.design import check_design
from svgmrf.results.patients.moderated import compare_units
from svgmrf.results.patients.summaries import Measured
from svgmrf.results.patients.tables import patient_tables
from svgmrf.results.patients.tables import tests_of as tables_of

PAIRS = 1000


def sheet(patients, conditions, **covariates):
    return pd.DataFrame({"patient": patients, "condition": list(conditions), **covariates}).assign(
        section=lambda rows: [f"s{row}" for row in rows.index]
    )


def pair_tests(sections, values, variance=1e-6, covariates=()):
    variance = np.broadcast_to(variance, values.shape)
    names = [f"{number:04d}" for number in range(values.shape[1])]
    summaries = Measured(values, variance, 1 / variance, values).table(
        "correlation", list(sections["section"]), names, names
    )
    tests = tables_of(summaries, check_design(sections, covariates, "sheet"))["pair_tests"]
    return tests.sort_values(["condition_a", "condition_b", "gene_a"], ignore_index=True)


def noise(units, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(units, PAIRS)) / np.sqrt(rng.chisquare(6, PAIRS) / 6)


def rate(tests):
    return (tests["p"] < 0.05).mean()


def test_more_sections_of_a_patient_add_no_evidence():
    values, once = noise(6), sheet(list("abcdef"), "xxxyyy")
    repeats = np.repeat(range(6), [5, 1, 2, 1, 1, 3])
    repeated = sheet(once["patient"][repeats].tolist(), once["condition"][repeats])
    pd.testing.assert_frame_equal(pair_tests(repeated, values[repeats]), pair_tests(once, values), atol=1e-3)


def test_imprecise_patients_count_for_less_and_the_test_stays_calibrated():
    sections = sheet(list("abcdefghijkl"), "xxxxyyyyyyyy")
    variance = np.array([30, 30, 1, 1] + [1] * 8)[:, None]
    values = noise(12) + np.sqrt(variance) * np.random.default_rng(1).normal(size=(12, PAIRS))
    assert 0.02 < rate(pair_tests(sections, values, variance)) < 0.065
    assert rate(pair_tests(sections, values)) > 0.1
    values[:4] += 4
    assert rate(pair_tests(sections, values, variance)) > 0.7


def test_patients_who_agree_better_than_they_were_measured_prove_no_more():
    values = np.array([[0.1, 0.1, 0.1, 0.0, 0.0, 0.0]]).T
    tests = pair_tests(sheet(list("abcdef"), "xxxyyy"), values, variance=0.015)
    assert tests["p"].item() == pytest.approx(2 * stats.t.sf(1, 4))


def test_a_covariate_takes_its_own_effect():
    sections = sheet(list("abcdefghij"), "xxxxxyyyyy", batch=list("uuuuvuvvvv"))
    values = noise(10) + 4 * (sections[["batch"]] == "u").to_numpy()
    assert pair_tests(sections, values)["difference"].mean() == pytest.approx(2.4, abs=0.1)
    assert rate(pair_tests(sections, values, covariates=["batch"])) == pytest.approx(0.05, abs=0.015)


def test_three_conditions_of_which_two_are_paired():
    sections = sheet(list("abcdabcdefgh"), "xxxxyyyyzzzz")
    values = noise(12) + 5 * noise(8, seed=1)[[0, 1, 2, 3, 0, 1, 2, 3, 4, 5, 6, 7]]
    for _, tests in pair_tests(sections, values).groupby(["condition_a", "condition_b"]):
        assert rate(tests) == pytest.approx(0.05, abs=0.015)
    values[:4] += 3
    tests = pair_tests(sections, values).groupby(["condition_a", "condition_b"])
    assert tests["paired"].all().to_dict() == {("x", "y"): True, ("x", "z"): False, ("y", "z"): False}
    assert tests["difference"].mean().tolist() == pytest.approx([3, 3, 0], abs=0.3)
    assert rate(tests.get_group(("x", "y"))) > 0.8 > 0.2 > rate(tests.get_group(("x", "z")))


def test_a_few_patients_in_both_conditions_leave_the_test_cautious():
    sections = sheet(list("abcdeabfgh"), "xxxxxyyyyy")
    values = noise(10) + 3 * noise(8, seed=1)[[0, 1, 2, 3, 4, 0, 1, 5, 6, 7]]
    assert 0.005 < rate(pair_tests(sections, values)) < 0.05


def test_plain_arrays_are_compared_and_what_is_left_of_two_patients_has_no_p():
    design = check_design(sheet(list("abcdef"), "xxxyyy"), [], "sheet")
    values = np.array([[3, 4, 6, 1, 0, 1], [3, 4, 6, 1, 0, np.nan], [3, 4, 6, *[np.nan] * 3]])
    whole, two, none = (
        compare_units(own[None], np.full((1, 6), 1e-6), design.units, design.comparisons[0]).iloc[0]
        for own in values
    )
    expected = stats.ttest_ind([3, 4, 6], [1, 0, 1])
    assert whole[["effect", "p", "low", "high"]].tolist() == pytest.approx(
        [11 / 3, expected.pvalue, *expected.confidence_interval()], rel=1e-4
    )
    assert (two["effect"], two["patients_b"]) == pytest.approx((23 / 6, 2))
    assert np.isnan([two["p"], none["p"], none["effect"]]).all()
    assert {two["untested"], none["untested"]} == {"Measured in under 3 patients of 'y'"}


def test_adjacent_cuts_are_measured_no_better_than_one():
    sections = sheet(list("aabb"), "xxxx")
    summaries = Measured(np.ones((4, 1)), np.array(0.04), np.array(1), np.array(2)).table(
        "correlation", list(sections["section"]), ["A"], ["B"]
    )
    tables, _ = patient_tables(
        summaries.assign(block=list("uuvw")), check_design(sections, [], "sheet"), alpha=0.01
    )
    assert tables["pair_values"]["standard_error"].tolist() == pytest.approx([0.2, 0.2 / np.sqrt(2)])
    assert tables["shared_pairs"]["found_patients"].item() == "b"


def test_shares_differ_in_about_one_null_cohort_in_twenty():
    assert 0 < null_share_rate(100, seed=0) <= 0.1
