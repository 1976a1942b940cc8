import numpy as np
import pytest

from svgmrf.covariation import spots
from svgmrf.covariation.spots import steady_depth, weighted_totals
from svgmrf.demo.shared_reads import shared_reads
from svgmrf.tissue import counts


def moved_by_programmes(tissue, depth):
    design = np.column_stack([tissue.activity, np.ones(len(depth))])
    return np.abs(np.linalg.lstsq(design, np.log(depth) - tissue.log_depth)[0][:-1]).mean()


@pytest.mark.parametrize("shape", [{}, {"others": 40}, {"programmes": 1, "members": 60, "others": 60}])
def test_no_programme_moves_the_depth_although_they_hold_most_reads(shape):
    tissue = shared_reads(**shape)
    depth = steady_depth(tissue.cohort, tissue.cohort.obs["region"])
    assert depth.steady
    assert not depth.warnings
    assert moved_by_programmes(tissue, tissue.cohort.obs["total_counts"]) > 0.05
    assert moved_by_programmes(tissue, weighted_totals(tissue.cohort, depth.weights)) < 0.008


def test_a_panel_of_members_alone_gets_the_total_and_a_warning():
    depth = steady_depth(shared_reads(others=0, spots=800).cohort)
    assert depth.weights.all()
    assert "Too few genes" in depth.warnings[0]


def test_independent_genes_all_count_however_smooth():
    cohort = shared_reads(programmes=0, others=60, own_smoothness=0.8, reach=400).cohort
    assert np.count_nonzero(steady_depth(cohort, cohort.obs["region"]).weights) >= 54


def test_samples_chunks_and_the_order_of_spots_change_nothing(monkeypatch):
    monkeypatch.setattr(spots, "_SAMPLED_SPOTS", 500)
    monkeypatch.setattr(spots, "_SAMPLED_GENES", 150)
    cohort = shared_reads(spots=800, programmes=4).cohort
    eligible = np.arange(cohort.n_vars) < 170
    first = steady_depth(cohort, cohort.obs["region"], eligible=eligible)
    monkeypatch.setattr(counts, "_SPOTS_PER_CHUNK", 300)
    order = np.random.default_rng(0).permutation(cohort.n_obs)
    second = steady_depth(cohort[order].copy(), cohort.obs["region"].iloc[order], eligible=eligible)
    np.testing.assert_array_equal(second.weights, first.weights)
    assert first.steady
    assert not first.weights[170:].any()
