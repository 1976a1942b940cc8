import numpy as np
import pandas as pd
import pytest

from svgmrf.results.regions.choice import patient_warnings, ranked_numbers, stability_columns


@pytest.mark.parametrize(
    ("stability", "least", "ranked"),
    [
        ([0.95, 0.8, 0.8, 0.75], 0.5, [5, 4, 6, 3]),
        ([0.95, 0.8, 0.6, 0.75], 0.5, [4, 6, 3, 5]),
        ([0.65, 0.6, 0.6, 0.75], 0.5, [5, 6, 4, 3]),
        ([0.95, 0.8, 0.8, 0.95], 0.92, [6, 5, 4, 3]),
    ],
)
def test_the_best_fit_wins_unless_it_is_unstable_or_a_larger_k_is_firm(stability, least, ranked):
    columns = {"k": [3, 4, 5, 6], "fit": [1, 2, 2.5, 1.5], "least_stability": [0.5, 0.5, 0.5, least]}
    assert (
        ranked_numbers(pd.DataFrame(columns).assign(stability=stability, eligible=True), "stability")
        == ranked
    )


def test_stability_is_the_jaccard_index_with_the_nearest_region():
    labels = np.array([0, 0, 0, 0, 1, 1])
    halves = [{2: 1 - labels}, {2: np.array([0, 0, 0, 1, 1, 1]), 4: labels}]
    columns = stability_columns({2: labels}, halves)
    assert columns["least_stability"] == pytest.approx([(1 + 2 / 3) / 2])
    assert columns["stability"] == pytest.approx([(2 + 3 / 4 + 2 / 3) / 4])


@pytest.mark.parametrize("unit", ["patient", "block"])
def test_a_region_of_one_patient_is_named(unit):
    obs = pd.DataFrame({"section": np.repeat(list("abcd"), 10), unit: np.repeat(["P", "Q"], 20)})
    mixed = np.tile(["1", "2"], 20)
    assert not patient_warnings(mixed, obs)
    (warning,) = patient_warnings(np.where((obs[unit] == "Q") & (mixed == "2"), "3", "1"), obs)
    assert f"one {unit} (region 3 in Q)" in warning
