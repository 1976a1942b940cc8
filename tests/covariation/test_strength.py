from dataclasses import replace

import numpy as np
import pytest

from svgmrf.covariation.spots import Depth, gather_spots
from svgmrf.covariation.strength import estimates_of, level_and_strength
from svgmrf.demo.mixture import counted_cohort, planted_layout
from svgmrf.demo.shared_reads import shared_reads

MEMBERS = np.arange(10)


def spots_with(amplitude, log_rate, n_spots):
    rng = np.random.default_rng(0)
    log_rates = log_rate + rng.normal(0, 0.4, (n_spots, 250))
    log_rates[:, MEMBERS] += amplitude * rng.standard_normal((n_spots, 1))
    cohort = counted_cohort(log_rates, *planted_layout(n_spots, 1), rng)
    return gather_spots(cohort, MEMBERS, cohort.obs["region"])


@pytest.mark.parametrize("log_rate", [-1.5, 2])
@pytest.mark.parametrize("amplitude", [0, 0.4])
def test_strength_is_the_planted_squared_coefficient_of_variation_at_any_depth(amplitude, log_rate):
    strength = level_and_strength(spots_with(amplitude, log_rate, 4000), MEMBERS, np.ones(10))[1]
    assert strength.value == pytest.approx(np.expm1(amplitude**2), abs=3 * strength.variance**0.5)
    assert strength.variance**0.5 < 0.02


def test_a_depth_of_few_counts_lends_the_members_no_strength():
    inside = np.arange(80) < 40
    log_rates = np.tile(np.log(np.where(inside, 3, 0.4)), (4000, 1))
    cohort = counted_cohort(log_rates, *planted_layout(4000, 1), np.random.default_rng(0))
    spots = gather_spots(cohort, MEMBERS, cohort.obs["region"], depth=Depth(1.0 * ~inside, True))
    assert abs(level_and_strength(spots, MEMBERS, np.ones(10))[1].value) < 0.015
    assert level_and_strength(replace(spots, in_depth=np.ones(80)), MEMBERS, np.ones(10))[1].value > 0.08


def test_the_error_of_a_level_allows_for_fields_wider_than_a_tile():
    tissue = shared_reads(spots=3600, regions=1, programmes=40, members=5, activity_smoothness=1, reach=300)
    spots = gather_spots(tissue.cohort, np.arange(200), tissue.cohort.obs["region"])
    programmes = [(own, np.ones(5)) for own in np.arange(200).reshape(40, 5)]
    levels = [level for level, _ in estimates_of(spots, programmes)]
    # A Gaussian autocorrelation of this reach covers 2π × 300² µm², and a spot 100² × √3 / 2.
    independent = 3600 / (2 * np.pi * 300**2 / (100**2 * 3**0.5 / 2))
    true = np.expm1(0.7**2) / independent
    ours = np.median([own.variance / own.value**2 for own in levels])
    assert 0.45 * true < ours < 1.5 * true
