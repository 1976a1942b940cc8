"""The moderated test against limma. Run as a script, this prints the cases for limma_answers.R."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from svgmrf.results.patients.design import check_design
from svgmrf.results.patients.moderated import fit_linear, moderate, two_sided_p

# Patients, conditions, R's formula, features, and the spread of the true variances.
CASES = {
    "two_groups": ("123456789", "aaaabbbbb", "~ condition", 12, 1),
    "equal_variances": ("123456789", "aaaabbbbb", "~ condition", 3, 0),
    "one_feature": ("123456789", "aaaabbbbb", "~ condition", 1, 1),
    "three_groups": ("1234567890", "aaabbbbccc", "~ condition + batch + age", 12, 1),
    "paired": ("1234512345", "aaaaabbbbb", "~ condition + patient", 12, 1),
    "partly_paired": ("123451234", "aaaaabbbb", "~ condition + patient", 12, 1),
}


def case(name):
    patients, conditions, formula, n_features, spread = CASES[name]
    # NumPy promises that this generator's stream never changes.
    rng = np.random.RandomState(1)
    units = pd.DataFrame({"patient": [f"p{digit}" for digit in patients], "condition": list(conditions)})
    units = units.sort_values(["patient", "condition"], ignore_index=True)
    units = units.assign(section=units.index, batch=np.resize(["u", "v"], len(units)), formula=formula)
    units["age"] = rng.randint(30, 80, len(units))
    weights = rng.lognormal(0, 0.7, (n_features, len(units)))
    values = rng.normal(size=weights.shape) / np.sqrt(weights) * rng.lognormal(0, spread, (n_features, 1))
    values[::3] += 2 * (units["condition"] == "a").to_numpy()
    values[1::4, 2] = np.nan
    return units, values, weights


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_limma(name):
    answers = pd.read_csv(Path(__file__).with_name("limma_answers.tsv"), sep="\t", comment="#")
    units, values, weights = case(name)
    covariates = [column for column in ("batch", "age") if column in CASES[name][2]]
    comparison = check_design(units, covariates, name).comparisons[0]
    rows = comparison.rows
    fit = fit_linear(values[:, rows], weights[:, rows], comparison.model, comparison.contrast)
    variance, df = moderate(fit.residual_variance, fit.residual_df)
    ours = np.column_stack([fit.effect, df, two_sided_p(fit.effect, variance * fit.unscaled_variance, df)])
    np.testing.assert_allclose(ours, answers.loc[answers["case"] == name, ["effect", "df", "p"]], rtol=1e-6)


def test_without_a_prior_it_is_students_test():
    values = np.random.default_rng(0).normal(size=(5, 7))
    fit = fit_linear(values, np.ones_like(values), np.eye(2)[[0, 0, 0, 1, 1, 1, 1]], np.array([1, -1]))
    variance, df = moderate(fit.residual_variance, fit.residual_df, most_prior_df=0)
    expected = stats.ttest_ind(values[:, :3], values[:, 3:], axis=1).pvalue
    np.testing.assert_allclose(two_sided_p(fit.effect, variance * fit.unscaled_variance, df), expected)


def test_a_condition_without_values_gives_no_effect():
    values = np.array([[1, 2, np.nan, np.nan], [np.nan] * 4, [1, 2, 5, np.nan]])
    fit = fit_linear(values, np.ones_like(values), np.eye(2)[[0, 0, 1, 1]], np.array([1, -1]))
    np.testing.assert_allclose(fit.effect, [np.nan, np.nan, -3.5])


if __name__ == "__main__":
    pd.concat(
        units.assign(case=name, feature=feature, value=values[feature], weight=weights[feature])
        for name in CASES
        for units, values, weights in [case(name)]
        for feature in range(len(values))
    ).to_csv(sys.stdout, sep="\t", index=False, na_rep="NA")
