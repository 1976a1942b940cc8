from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from svgmrf.annotated.step import Spots
from svgmrf.estimator.differences.table import COLUMNS
from svgmrf.estimator.differential import differential_edges
from svgmrf.estimator.model import ElemQ
from svgmrf.results.comparison.differential_edges.comparison import compare_regions, match_depths, match_means
from svgmrf.results.networks.transform import sampled, transform

TRANSFORM = partial(transform, method="shrinkage", regress_depth=True)
GENES = ["NA", "007", "=1+1", "L2/3", "e", "f", "g", "h"]
N = 700


def tissue(depth_of_b=1.0, expression_in_b=1.0, rewired=False):
    """Genes 0-1 and 2-3 are pairs in both regions; `rewired` parts the first pair in region b."""
    rng = np.random.default_rng(0)
    regions, latent = np.repeat(["a", "b"], N), rng.normal(size=(2 * N, 8))
    latent[:, 3] = latent[:, 2]
    together = slice(N if rewired else None)
    latent[together, 1] = latent[together, 0]
    depth = rng.lognormal(0, 0.3, 2 * N) * np.where(regions == "b", depth_of_b, 1)
    means = 6 * depth[:, None] * np.exp(0.6 * latent)
    means[N:, 2:4] *= expression_in_b
    return sparse.csr_matrix(rng.poisson(means)), np.round(5000 * depth), regions


def compare(counts, totals, regions, mu=None, seed=0, threads=1):
    """The stage's table and warnings, and the calls that the unmatched counts would give."""
    sections, positions = np.zeros(len(totals)), np.random.default_rng(0).random((len(totals), 2))
    values = TRANSFORM(counts, totals, regions, sections)
    model = ElemQ(mu=mu).fit(values, regions)
    spots = counts, totals, regions, sections, positions
    table, warnings = compare_regions(
        model.precisions_, list(model.groups_), *spots, GENES, TRANSFORM, seed=seed, threads=threads
    )
    return table, warnings, (differential_edges(model, values, regions)["adjusted_p"] < 0.05).sum()


def test_lower_depth_is_not_mistaken_for_rewiring():
    table, warnings, unmatched_calls = compare(*tissue(depth_of_b=0.3))
    assert unmatched_calls > 0
    assert table["adjusted_p"].min() > 0.05
    assert not warnings


def test_lower_expression_is_flagged_and_rewiring_is_not():
    table, _, _ = compare(*tissue(expression_in_b=0.2, rewired=True))
    called = table.loc[table["adjusted_p"] < 0.05, ["gene_a", "gene_b", "depth_confounded"]]
    assert called.to_numpy().tolist() == [["007", "NA", False], ["=1+1", "L2/3", True]]


def test_rewiring_is_found_despite_unequal_depth():
    table, _, _ = compare(*tissue(depth_of_b=0.4, rewired=True))
    called = table.loc[table["adjusted_p"] < 0.05, [*COLUMNS[:4], "depth_confounded"]]
    assert called.to_numpy().tolist() == [["a", "b", "007", "NA", False]]


@pytest.mark.parametrize(("depth_of_b", "shallow", "flagged"), [(0.2, "b", True), (5, "a", False)])
def test_flags_only_edges_that_are_weaker_in_a_far_shallower_region(depth_of_b, shallow, flagged):
    table, (warning,), _ = compare(*tissue(depth_of_b=depth_of_b, rewired=True), mu=0)
    assert table.iloc[0][["gene_a", "depth_confounded"]].tolist() == ["007", flagged]
    assert table["adjusted_p"][0] < 0.05
    assert warning.startswith(f"Region {shallow} has under 1/4")


def test_the_seed_decides_and_the_threads_do_not():
    counts, totals, _ = tissue()
    regions = np.tile(list("wxyz"), N // 2)
    table = compare(counts, totals, regions)[0]
    pd.testing.assert_frame_equal(table, compare(counts, totals, regions, threads=3)[0], check_exact=True)
    assert not table.equals(compare(counts, totals, regions, seed=1)[0])


@pytest.mark.parametrize("one_region", [False, True])
def test_nothing_to_compare_gives_an_empty_table(one_region):
    counts, totals, regions = tissue()
    table, warnings, _ = (
        compare(counts, totals, np.full(2 * N, "a"))
        if one_region
        else compare(counts, totals, regions, mu=1e3)
    )
    assert table.empty
    assert list(table) == [*COLUMNS, "depth_confounded"]
    assert not warnings


@given(st.integers(0, 1000), st.floats(0.1, 10))
def test_thinning_matches_depths_and_means_and_only_removes(seed, ratio):
    rng = np.random.default_rng(seed)
    depths = [rng.lognormal(8, 0.3, 500), ratio * rng.lognormal(8, 0.8, 300)]
    counts = [sparse.csr_matrix(rng.poisson(np.outer(depth, rng.uniform(0.02, 0.2, 4)))) for depth in depths]
    thinned, (depth_a, depth_b) = match_depths(counts, depths, rng)
    for before, after, old, new in zip(counts, thinned, depths, (depth_a, depth_b), strict=True):
        assert after.sum() / new.sum() == pytest.approx(before.sum() / old.sum(), rel=0.03)
    counts_a, counts_b = match_means(thinned, rng)
    assert (counts_a > counts[0]).nnz == (counts_b > counts[1]).nnz == 0
    np.testing.assert_allclose(counts_a.mean(axis=0), counts_b.mean(axis=0), rtol=0.08)
    quartiles = [np.quantile(depth, [0.25, 0.5, 0.75]) for depth in (depth_a, depth_b, *depths)]
    np.testing.assert_allclose(quartiles[:2], [np.minimum(*quartiles[2:])] * 2, rtol=0.02)


def test_a_large_region_is_sampled_whatever_the_order_of_its_spots():
    rng = np.random.default_rng(0)
    regions, positions = np.repeat(["large", "small"], [30_000, 500]), rng.random((30_500, 2))
    totals, shuffled = np.ones(30_500), rng.permutation(30_500)
    spots = Spots(np.arange(30_500), regions, regions, regions, positions, totals)
    kept = sampled(spots, 8000)
    assert np.unique(kept.regions, return_counts=True)[1].tolist() == [8000, 500]
    np.testing.assert_allclose(kept.positions.mean(axis=0), 0.5, atol=0.02)
    assert sorted(sampled(Spots(*(field[shuffled] for field in spots)), 8000).rows) == kept.rows.tolist()
