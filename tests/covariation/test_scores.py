import numpy as np
import pytest
from scipy import stats

from svgmrf.covariation.poisson_lognormal import omega_table, score_genes
from svgmrf.covariation.scores import cohort_scores, noise_aware_scores
from svgmrf.covariation.spots import gather_spots
from svgmrf.demo.mixture import counted_cohort, planted_layout, planted_mixture
from svgmrf.estimator.false_discoveries import adjusted_p


def scores_of(cohort):
    return noise_aware_scores(gather_spots(cohort, np.arange(cohort.n_vars), cohort.obs["region"]))


@pytest.mark.parametrize("rate", [0.3, 5, 2000])
def test_a_score_is_the_posterior_mean_by_quadrature(rate):
    rng, dispersion = np.random.default_rng(0), 0.4
    depth = rng.lognormal(0, 0.5, 6000)
    counts = rng.poisson(rate * depth * rng.lognormal(0, dispersion**0.5, len(depth)))
    seen = np.flatnonzero(counts)
    one_gene = np.array([0, len(seen)]), seen.astype(np.int32), counts[seen].astype(np.float32)
    scores = score_genes(*one_gene, depth, np.array([0, len(depth)]), omega_table())[0][0]
    z = np.linspace(-4, 4, 2001)
    posterior = stats.poisson.pmf(counts[:200, None], rate * depth[:200, None] * np.exp(z))
    posterior *= np.exp(-(z**2) / (2 * dispersion))
    exact = posterior @ z / posterior.sum(axis=1)
    assert np.corrcoef(scores[:200], exact)[0, 1] > 0.998
    # The scale follows the fitted dispersion, which shallow counts leave uncertain.
    assert scores[:200].std() == pytest.approx(exact.std(), rel=0.25 if rate < 1 else 0.05)


def test_the_counting_noise_is_what_two_readings_of_one_tissue_disagree_by():
    rng = np.random.default_rng(0)
    positions, region = planted_layout(3000, 1)
    log_rates = np.linspace(-1.5, 3, 60) + rng.normal(0, 0.6, (3000, 60))
    first, second = (
        scores_of(counted_cohort(log_rates, positions, region, np.random.default_rng(seed)))
        for seed in (1, 2)
    )
    agreement = (first.values * second.values).mean(axis=0)
    assert np.ptp(agreement) > 0.6
    np.testing.assert_allclose(1 - first.noise[0], agreement, atol=0.08)


def test_the_order_of_spots_changes_nothing():
    cohort = planted_mixture(spots=100, genes=40, programmes=1, pairs=0).cohort
    shuffled = cohort[np.random.default_rng(0).permutation(cohort.n_obs)].copy()
    np.testing.assert_array_equal(scores_of(cohort).values, scores_of(shuffled).values)


def test_the_best_few_tests_are_adjusted_as_among_all():
    p = np.sort(np.random.default_rng(0).uniform(size=500) ** 4)
    every = stats.false_discovery_control(p)
    np.testing.assert_allclose(adjusted_p(p[::-1], 500), every[::-1])
    assert ((adjusted_p(p[p < 0.05], 500) < 0.05) == (every[p < 0.05] < 0.05)).all()


def test_scores_made_in_place_of_the_counts_are_the_same_and_know_their_totals():
    cohort = planted_mixture(spots=100, genes=40, programmes=1, pairs=0).cohort
    columns, spots = np.array([31, 2, 17]), gather_spots(cohort, [], cohort.obs["region"])
    scores = cohort_scores(cohort, spots, columns)
    np.testing.assert_allclose(scores.values, scores_of(cohort).values[:, columns], atol=1e-5)
    by_region = cohort.to_df().iloc[:, columns].groupby(cohort.obs["region"].astype(str)).sum()
    np.testing.assert_array_equal(scores.counts_of(spots.region), by_region)
