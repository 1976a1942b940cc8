import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from svgmrf.errors import InputError
from svgmrf.estimator.differences.modes import spatial_modes
from svgmrf.estimator.differences.partials import MOST_NEIGHBOURS, design_tests, partial_correlations
from svgmrf.estimator.differences.table import COLUMNS, adjust_for_selection
from svgmrf.estimator.differential import differential_edges
from svgmrf.estimator.model import ElemQ

NOTHING_GIVEN = np.empty((1, 0), int)


def one_rewired_edge(n=300, n_genes=8, seed=0):
    """Genes 0 and 1 go together in group "a" only; genes 2 and 3 in both groups."""
    X = np.random.default_rng(seed).normal(size=(2 * n, n_genes))
    X[:n, 1] += X[:n, 0]
    X[:, 3] += X[:, 2]
    return X, np.repeat(["a", "b"], n)


def test_finds_a_planted_difference_and_nothing_else():
    X, groups = one_rewired_edge()
    table = differential_edges(ElemQ().fit(X, groups), X, groups)
    assert list(table) == COLUMNS
    called = table[table["adjusted_p"] < 0.05]
    assert called.iloc[:, :4].to_numpy().tolist() == [["a", "b", 0, 1]]
    assert called["difference"].item() == pytest.approx(np.sqrt(0.5), abs=0.12)
    assert (2, 3) in zip(table["gene_a"], table["gene_b"], strict=True)


def test_a_frame_names_the_genes_in_text_order():
    X, groups = one_rewired_edge()
    frame = pd.DataFrame(X, columns=["NA", "007", *"cdefgh"])
    best = differential_edges(ElemQ().fit(frame, groups), frame, groups).iloc[0]
    assert (best["gene_a"], best["gene_b"]) == ("007", "NA")


@pytest.mark.parametrize("placed", [False, True])
def test_ignores_row_order_and_the_units_of_genes(placed):
    X, groups = one_rewired_edge()
    rng = np.random.default_rng(1)
    positions, order = rng.random((len(X), 2)), rng.permutation(len(X))
    model = ElemQ().fit(X, groups)
    plain = differential_edges(model, X, groups, positions=positions if placed else None)
    moved = (X * rng.lognormal(0, 5, 8) + 1e4)[order]
    other = differential_edges(
        model, moved, groups[order], positions=1e3 * positions[order] if placed else None
    )
    pd.testing.assert_frame_equal(plain, other, rtol=1e-2, atol=1e-4)


def test_no_edge_or_one_group_gives_an_empty_table():
    X, groups = one_rewired_edge()
    for model, labels in (ElemQ(mu=1e3), groups), (ElemQ(), np.zeros(len(X))):
        table = differential_edges(model.fit(X, labels), X, labels)
        assert table.empty
        assert list(table) == COLUMNS


def test_a_gene_that_is_constant_in_a_group_is_not_tested_there():
    X, groups = one_rewired_edge()
    X[groups == "b", :2] = 0.1
    table = differential_edges(ElemQ().fit(X, groups), X, groups)
    assert len(table)
    assert table["gene_a"].min() >= 2
    X[groups == "b"] = 0.1
    assert differential_edges(ElemQ().fit(X, groups), X, groups).empty


@given(st.integers(0, 1000), st.integers(5, 30), st.integers(1, 12), st.booleans())
def test_awkward_data_still_gives_valid_p_values(seed, n, n_sections, stacked):
    rng = np.random.default_rng(seed)
    X, groups = rng.poisson(0.7, (3 * n, 7)).astype(np.float32), np.repeat([0, 1, 2], n)
    X[:, 6] = X[:, 5]
    positions = rng.random((3 * n, 2)) * (not stacked)
    model = ElemQ(mu=0.01, nu=0.1).fit(X, groups)
    table = differential_edges(
        model, X, groups, positions=positions, sections=rng.integers(n_sections, size=3 * n)
    )
    assert np.isfinite(table.to_numpy(float)).all()
    assert (
        (table["p"] >= 0) & (table["p"] <= table["adjusted_p"] + 1e-12) & (table["adjusted_p"] <= 1)
    ).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": ElemQ()}, "not been fitted"),
        ({"groups": np.repeat(["a", "c"], 300)}, "the model has"),
        ({"X": np.ones((600, 3))}, "not the 8 genes"),
        ({"X": pd.DataFrame(np.ones((600, 8)), columns=list("hgfedcba"))}, "same order"),
        ({"positions": np.ones((5, 2))}, "for 600 samples"),
        ({"positions": np.full((600, 2), np.nan)}, "NaN"),
        ({"sections": np.ones(600)}, "Give positions"),
    ],
)
def test_refuses_data_that_does_not_fit_the_model(change, message):
    X, groups = one_rewired_edge()
    model = ElemQ().fit(pd.DataFrame(X, columns=list("abcdefgh")), groups)
    with pytest.raises(InputError, match=message):
        differential_edges(**{"model": model, "X": X, "groups": groups} | change)


@given(st.integers(0, 1000), st.integers(0, 4))
def test_partial_correlation_and_variance_equal_their_definitions(seed, k):
    rng = np.random.default_rng(seed)
    X = rng.standard_t(4, (200, 6)) @ (np.eye(6) + 0.15 * rng.normal(size=(6, 6)))
    given = np.array([[*range(2, 2 + k), -1]])
    correlation, effective_spots = partial_correlations(X, np.array([[0, 1]]), given, None)
    inverse = np.linalg.inv(np.cov(X[:, : 2 + k].T))
    r = -inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1])
    assert correlation[0] == pytest.approx(r, abs=1e-4)

    design = np.column_stack([np.ones(200), X[:, 2 : 2 + k]])
    u, v = stats.zscore(X[:, :2] - design @ np.linalg.lstsq(design, X[:, :2])[0]).T
    influence = (u * v - r * (u**2 + v**2) / 2) / (1 - r**2)
    assert effective_spots[0] == pytest.approx((200 - k - 3) / max(1, influence.var()), rel=2e-3)


@pytest.mark.parametrize("k", [0, 10])
@pytest.mark.parametrize("reach", [0.1, 3, 10])
def test_variance_matches_the_spread_of_independent_smooth_genes(reach, k):
    positions = np.column_stack(np.divmod(np.arange(400), 20)).astype(float)
    covariance = 0.7 * np.exp(-((positions[:, None] - positions) ** 2).sum(axis=2) / reach**2) + 0.3 * np.eye(
        400
    )
    rng = np.random.default_rng(0)
    X = np.linalg.cholesky(covariance) @ rng.normal(size=(400, 300))
    columns = np.array([rng.choice(300, 2 + k, replace=False) for _ in range(1500)])
    found = partial_correlations(X, columns[:, :2], columns[:, 2:], spatial_modes(positions, np.zeros(400)))
    assert 0.8 < (np.arctanh(found.correlation) * np.sqrt(found.effective_spots)).std() < 1.1


def test_a_second_cut_through_the_same_cells_adds_no_evidence():
    rng = np.random.default_rng(0)
    positions = np.tile(np.column_stack(np.divmod(np.arange(225), 15)), (2, 1)).astype(float)
    X = np.tile(rng.normal(size=(225, 2)), (2, 1))
    found = partial_correlations(
        X, np.array([[0, 1]]), NOTHING_GIVEN, spatial_modes(positions, np.zeros(450))
    )
    assert found.effective_spots[0] < 0.75 * 450


def test_a_hub_does_not_crowd_out_its_partners_neighbours():
    precision = np.eye(41)
    precision[1, 2:40], precision[39, 40] = np.linspace(0.9, 0.5, 38), 0.01
    design = design_tests([sparse.csr_array(precision + precision.T)], smallest_group=500)
    given = design.genes[design.given[design.genes[design.edges].tolist().index([1, 39])]]
    assert sorted(given) == [*range(2, MOST_NEIGHBOURS + 1), 40]


def test_adjustment_is_benjamini_hochberg_when_no_edge_can_be_chance():
    p = np.append(1e-12, np.random.default_rng(0).random(99) ** 4)
    adjusted = adjust_for_selection(p, np.zeros(100), np.zeros(100), n_gene_pairs=10_000)
    np.testing.assert_allclose(adjusted[1:], stats.false_discovery_control(p)[1:])


def test_edges_that_chance_chose_are_not_called():
    """Noise has edges at low penalties, each in the one group where it happened to be strong."""
    X, groups = np.random.default_rng(0).normal(size=(400, 300)), np.repeat([0, 1], 200)
    table = differential_edges(ElemQ(mu=0.01, gamma=0, nu=0.25).fit(X, groups), X, groups)
    assert (stats.false_discovery_control(table["p"]) < 0.05).sum() > 10
    assert table["adjusted_p"].min() > 0.05


def test_differences_between_other_groups_do_not_open_the_way_for_a_pair():
    p = np.concatenate([np.full(100, 1e-9), [2e-3], np.linspace(0.05, 1, 99)])
    adjusted = adjust_for_selection(p, np.zeros(200), np.repeat([0, 1], 100), n_gene_pairs=10_000)
    assert stats.false_discovery_control(p)[100] < 0.05
    assert (adjusted < 0.05).tolist() == [True] * 100 + [False] * 100
