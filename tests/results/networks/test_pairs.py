import numpy as np
import pytest

from svgmrf.covariation.factors import find_factors
from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.covariation.spots import gather_spots
from svgmrf.demo.mixture import planted_mixture
from svgmrf.results.networks.pairs.search import find_pairs as coupled_pairs


def search(cohort):
    scores = noise_aware_scores(gather_spots(cohort, np.arange(cohort.n_vars), cohort.obs["region"]))
    loadings = find_factors(scores).loadings
    return loadings.shape[1], coupled_pairs(scores, loadings, cohort.var_names, alpha=0.05)


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"median_count": 0.03},
        {"median_count": 10, "abundance_spread": 2},
        {"median_count": 10, "own_smoothness": 0.8},
        {"genes": 33},
    ],
    ids=["usual", "rare genes", "a few genes dominate", "each smooth in space", "panel"],
)
def test_independent_genes_at_unequal_depths_give_nothing(shape):
    programmes, pairs = search(
        planted_mixture(**{"spots": 500, "genes": 200} | shape, programmes=0, pairs=0).cohort
    )
    assert programmes == 0
    assert len(pairs) <= 1


def test_the_partner_of_a_member_is_not_coupled_to_the_other_members():
    mixture = planted_mixture(spots=2000, genes=33, programmes=2, members=6, pairs=5, median_count=10)
    programmes, pairs = search(mixture.cohort)
    assert programmes == 2
    assert set(zip(pairs["gene_a"], pairs["gene_b"], strict=True)) == mixture.pairs


def test_genes_that_oppose_each_other_are_coupled_too():
    mixture = planted_mixture(spots=500, genes=100, programmes=1, pairs=10, coupling=-0.8, median_count=10)
    pairs = search(mixture.cohort)[1].set_index(["gene_a", "gene_b"])
    assert (pairs.loc[sorted(mixture.pairs), "correlation"] < 0).all()
