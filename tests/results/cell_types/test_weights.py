import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

from svgmrf.results.cell_types.weights import Likelihood, choose_sigma, count_levels, fit_weights


def spots(n, sigma):
    rng = np.random.default_rng(0)
    profiles, totals = rng.dirichlet(np.full(200, 0.5), 5), rng.uniform(500, 4000, n)
    rates = totals[:, None] * rng.dirichlet(np.full(5, 0.3), n) @ profiles
    return sparse.csr_matrix(rng.poisson(rates * rng.lognormal(0, sigma, rates.shape))), totals, profiles


def test_a_general_optimiser_finds_no_better_weights():
    counts, totals, profiles = spots(8, 0.5)
    likelihood = Likelihood(0.5, counts.max())

    def loss(weights, spot):
        rates = totals[spot] * weights @ profiles + 1e-4
        return likelihood.loss(count_levels(counts[spot].toarray()[0]), rates)[0].sum()

    for spot, weights in enumerate(fit_weights(counts, totals, profiles, 0.5, threads=1)):
        best = minimize(loss, np.full(5, 0.2), args=(spot,), bounds=[(1e-9, None)] * 5)
        assert loss(weights, spot) <= best.fun + 1e-3


@pytest.mark.parametrize("sigma", [0.3, 0.9])
def test_the_planted_noise_level_comes_back(sigma):
    assert choose_sigma(*spots(60, sigma), threads=1) == pytest.approx(sigma, rel=0.1)
