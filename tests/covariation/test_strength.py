from dataclasses import replace

import numpy as np
import pytest

from svgmrf.covariation.spots import gather_spots
from svgmrf.covariation.strength import jackknife_variance, level_and_strength
from svgmrf.demo.mixture import counted_cohort, planted_layout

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


def test_leaving_a_tile_out_is_the_same_as_never_having_it():
    spots = spots_with(0.4, 1, 300)
    spots = replace(
        spots, depth=np.full(300, 500.0), total=None, positions=None, stratum=(spots.tile > 4).astype(int)
    )
    kept = spots.tile != 7
    fewer = replace(
        spots, **{name: getattr(spots, name)[kept] for name in ("counts", "depth", "stratum", "tile")}
    )
    both = (level_and_strength(own, MEMBERS, np.linspace(1, 2, 10)) for own in (spots, fewer))
    for whole, without in zip(*both, strict=True):
        assert whole.without_tile[7] == pytest.approx(without.value)


def test_neighbouring_tiles_that_are_alike_widen_the_error():
    alike = np.repeat(np.random.default_rng(0).standard_normal(50), 4)
    assert jackknife_variance(alike) > 2 * jackknife_variance(np.random.default_rng(1).permutation(alike))
