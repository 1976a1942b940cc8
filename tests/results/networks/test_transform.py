import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from svgmrf.errors import InputError
from svgmrf.results.networks import transform as module
from svgmrf.results.networks.transform import MIN_DETECTED_SPOTS, normal_scores, transform


def poisson_spots(n_spots, n_genes, depth_spread=0.7):
    rng = np.random.default_rng(0)
    totals = np.round(rng.lognormal(8, depth_spread, n_spots))
    return rng.poisson(np.outer(totals, rng.lognormal(-7, 1, n_genes))), totals


def run(counts, totals, regions=None, sections=None, method="shrinkage", regress_depth=True):
    same = np.full(len(totals), "1")
    regions, sections = (same if labels is None else labels for labels in (regions, sections))
    counts = sparse.csr_matrix(counts)
    return transform(counts, totals, regions, sections, method=method, regress_depth=regress_depth)


@pytest.mark.parametrize("method", ["shrinkage", "truncation"])
def test_agrees_with_r(shared, method):
    values = pd.read_csv(shared / "expected/npn_input.tsv", sep="\t").to_numpy(float)
    expected = pd.read_csv(shared / f"expected/npn_{method}.tsv", sep="\t").to_numpy()
    scores = normal_scores(sparse.csc_matrix(values), method)
    # R divides every column by the first column's standard deviation.
    np.testing.assert_allclose(scores / scores[:, 0].std(ddof=1), expected, atol=1e-10)

    kept = (values > 0).sum(axis=0) >= MIN_DETECTED_SPOTS
    result = run(values, np.ones(len(values)), method=method, regress_depth=False)
    np.testing.assert_allclose(result[:, kept], stats.zscore(expected[:, kept]), atol=1e-6)


@given(st.integers(0, 1000), st.integers(1, 40), st.floats(0.05, 20))
def test_scores_are_quantiles_of_average_ranks(seed, n_spots, mean):
    values = np.random.default_rng(seed).poisson(mean, (n_spots, 4)).astype(float)
    expected = stats.norm.ppf(stats.rankdata(values, axis=0) / (n_spots + 1))
    np.testing.assert_allclose(normal_scores(sparse.csc_matrix(values), "shrinkage"), expected, atol=1e-12)


def test_equals_a_dense_regression_in_each_region(monkeypatch):
    monkeypatch.setattr(module, "_VALUES_PER_CHUNK", 500)
    counts, totals = poisson_spots(400, 12)
    rng = np.random.default_rng(1)
    regions, sections = rng.choice(["NA", "007"], 400), rng.choice(["b", "a"], 400)
    result = run(counts, totals, regions, sections)
    assert result.dtype == np.float32
    for region in ["NA", "007"]:
        rows = regions == region
        scores = stats.norm.ppf(stats.rankdata(counts[rows] / totals[rows, None], axis=0) / (rows.sum() + 1))
        cubic = np.vander(np.log(totals[rows]) - 8, 4)
        design = np.hstack([cubic * (sections[rows] == name)[:, None] for name in "ab"])
        residuals = scores - design @ np.linalg.lstsq(design, scores)[0]
        np.testing.assert_allclose(result[rows], stats.zscore(residuals), atol=1e-5)


def test_depth_makes_false_correlations_unless_regressed_out():
    counts, totals = poisson_spots(800, 200, depth_spread=1.5)

    def correlations(**settings):
        return np.corrcoef(run(counts, totals, **settings).T)[np.triu_indices(200, 1)]

    before, after = correlations(regress_depth=False), correlations(regress_depth=True)
    threshold = 2 * np.sqrt(np.log(200) / 800)
    assert (np.abs(before) > threshold).sum() > 100
    # Not none: shallow spots stay noisier than deep ones, which widens the spread but adds no bias.
    assert (np.abs(after) > threshold).sum() <= 10
    assert abs(after.mean()) < before.mean() / 20


def test_genes_that_a_section_lacks_keep_no_trace_of_its_depth():
    counts, totals = poisson_spots(300, 5)
    sections = np.repeat(["a", "b"], 150)
    counts[150:] = 0
    np.testing.assert_allclose(run(counts, totals, sections=sections)[150:], 0, atol=1e-6)


def test_constant_and_rare_genes_are_exactly_zero():
    counts, totals = poisson_spots(100, 5)
    counts[:, :4] = 0
    counts[:, 1] = totals
    counts[: MIN_DETECTED_SPOTS - 1, 2] = 1
    counts[:MIN_DETECTED_SPOTS, 3] = 1
    assert run(counts, totals).any(axis=0).tolist() == [False, False, False, True, True]


def test_copes_with_no_genes_lone_spots_and_empty_spots():
    counts, totals = poisson_spots(60, 3)
    assert run(counts[:, :0], totals).shape == (60, 0)
    counts[2], totals[2] = 0, 0
    result = run(counts, totals, np.array(["x"] + ["y"] * 59), np.array(["a", "a"] + ["b"] * 58))
    assert np.isfinite(result).all()
    assert not result[0].any()
    assert result[2:].any()


def test_leaves_the_counts_alone():
    counts, totals = poisson_spots(50, 3)
    matrix = sparse.csr_matrix(counts, dtype=np.float64)
    run(matrix, totals)
    np.testing.assert_array_equal(matrix.toarray(), counts)


def test_refuses_an_unknown_method():
    with pytest.raises(InputError, match="shrinkage or truncation"):
        run(*poisson_spots(50, 3), method="skeptic")
