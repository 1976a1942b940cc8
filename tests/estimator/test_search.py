import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from svgmrf import ElemQSearch, simulate_networks
from svgmrf.errors import InputError
from svgmrf.estimator import search as searching
from svgmrf.estimator.generator import edge_scores
from svgmrf.estimator.search import grid_rows
from svgmrf.estimator.tuning import grid
from svgmrf.estimator.tuning.grid import C_NU_LADDER
from tests.estimator.references import dense, modular_data

TRUTH = simulate_networks(n_regions=3, n_genes=40, n_modules=4, n_samples=[300, 400, 500], seed=7)


def edge_count(model):
    return np.count_nonzero(np.triu(dense(model.precisions_), 1))


@pytest.fixture(scope="module")
def fitted():
    return ElemQSearch(n_jobs=1).fit(TRUTH.X, TRUTH.groups)


@pytest.mark.parametrize("q", [1, 2])
def test_planted_networks_come_back(q):
    model = ElemQSearch(q=q).fit(TRUTH.X, TRUTH.groups)
    assert edge_scores(model.precisions_, TRUTH.precisions).f1 >= 0.95
    assert model.warnings_ == []


def test_the_extended_bic_keeps_the_papers_map_and_finds_the_planted_edges_among_more(fitted):
    model = ElemQSearch(criterion="ebic").fit(TRUTH.X, TRUTH.groups)
    assert not model.selection_["sign_screen"].any()
    assert model.positive_definite_.all()
    assert edge_scores(model.precisions_, TRUTH.precisions).recall >= 0.95
    assert edge_count(fitted) < edge_count(model) < 2 * edge_count(fitted)


def test_the_chosen_row_is_the_best_and_is_what_was_fitted(fitted):
    table = fitted.selection_
    (best,) = table[table["chosen"]].itertuples()
    assert best.score == pytest.approx(table["score"].min())
    assert fitted.mu_ == pytest.approx(best.c_mu * np.sqrt(np.log(40) / 300))
    np.testing.assert_allclose(fitted.nu_, best.c_nu * np.sqrt(np.log(40) / np.array([300, 400, 500])))
    refit = pickle.loads(pickle.dumps(fitted)).chosen_model().fit(TRUTH.X, TRUTH.groups)
    np.testing.assert_array_equal(dense(refit.precisions_), dense(fitted.precisions_))


def test_the_grid_extends_until_the_best_point_is_inside(fitted):
    table = fitted.selection_
    (best,) = table[table["chosen"]].itertuples()
    path = table[(table["c_nu"] == best.c_nu) & (table["c_gamma"] == best.c_gamma)]
    assert table["c_nu"].nunique() > len(grid.START_C_NU)
    assert table["c_nu"].min() < best.c_nu < table["c_nu"].max()
    assert path["c_mu"].min() < best.c_mu < path["c_mu"].max()


@pytest.mark.parametrize("optimum", [0, 3, 9])
def test_a_climb_reaches_a_distant_optimum_and_gets_out_of_infinite_scores(optimum):
    assert searching.climb(lambda rung: abs(rung - optimum), range(10), (4, 5)) == (optimum, 0)
    assert searching.climb(lambda rung: rung if rung > 7 else np.inf, range(10), (optimum,)) == (8, 8)


def test_scattered_rows_and_more_threads_give_the_same_search(fitted, tmp_path):
    search = clone(fitted).set_params(n_jobs=2)
    pd.concat(search.score_nu(TRUTH.X, TRUTH.groups, c_nu) for c_nu in grid.START_C_NU).to_parquet(
        tmp_path / "rows"
    )
    scored = pd.read_parquet(tmp_path / "rows")

    search.select(TRUTH.X, TRUTH.groups, scored=scored)

    pd.testing.assert_frame_equal(search.selection_, fitted.selection_, check_exact=True)
    assert not hasattr(search, "precisions_")
    scored.loc[scored["c_nu"] == grid.START_C_NU[1], "score"] -= 1e9
    assert search.select(TRUTH.X, TRUTH.groups, scored=scored).selection_["score"].min() < -1e9


def test_order_of_genes_and_names_of_groups_do_not_matter(fitted):
    genes = np.random.default_rng(0).permutation(40)
    model = ElemQSearch().fit(TRUTH.X[:, genes], 2 - TRUTH.groups)
    expected = dense(fitted.precisions_)[np.ix_([2, 1, 0], genes, genes)]
    np.testing.assert_allclose(dense(model.precisions_), expected, atol=1e-9)


@pytest.mark.parametrize(
    "fixed",
    [
        {"mu": 0.123},
        {"gamma": 0.0},
        {"nu": [0.1, 0.12, 0.07]},
        {"mu": 0.0, "gamma": 0.3, "nu": 0.1, "sign_screen": False},
    ],
)
def test_given_settings_are_held_fixed(fixed):
    model = ElemQSearch(**fixed).fit(TRUTH.X, TRUTH.groups)
    for name, value in fixed.items():
        np.testing.assert_array_equal(getattr(model, f"{name}_"), value)
    assert (len(model.selection_) == 1) == (len(fixed) == 4)


def test_the_sign_screen_is_refused_where_true_edges_oppose_the_correlation():
    # Two independent causes of a third gene: no correlation, but a strong partial correlation.
    X = np.random.default_rng(0).normal(size=(600, 12))
    X[:, 2::3] += X[:, 0::3] + X[:, 1::3]
    model = ElemQSearch().fit(X)
    assert not model.sign_screen_
    np.testing.assert_array_equal(dense(model.precisions_)[0] != 0, np.kron(np.eye(4), np.ones((3, 3))))


@pytest.mark.parametrize("criterion", ["heldout", "ebic"])
@pytest.mark.parametrize(
    ("n_genes", "sizes"), [(1, [50, 50]), (2, [50]), (60, [50, 50, 50]), (30, [10, 900])]
)
def test_pure_noise_gives_no_edges_and_says_so(n_genes, sizes, criterion):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    model = ElemQSearch(criterion=criterion).fit(
        np.random.default_rng(1).normal(size=(len(groups), n_genes)), groups
    )
    assert edge_count(model) == 0
    assert "no edges" in model.warnings_[0]


def test_genes_that_are_constant_or_seen_in_one_sample_are_harmless():
    X = TRUTH.X.copy()
    X[:, :2] = 0
    X[5, 1] = 1
    model = ElemQSearch().fit(X, TRUTH.groups)
    assert np.isfinite(model.selection_["score"]).all()
    assert edge_scores(dense(model.precisions_)[:, 10:, 10:], dense(TRUTH.precisions)[:, 10:, 10:]).f1 > 0.9
    assert edge_count(ElemQSearch().fit(np.ones((30, 4)), np.arange(30) % 2)) == 0


def test_spatial_tiles_keep_copied_neighbours_from_vouching_for_noise():
    # Each position's noise is repeated five times, so a random fold shares it with the training rows.
    X = np.repeat(np.random.default_rng(0).normal(size=(100, 25)), 5, axis=0)
    positions = np.column_stack([np.arange(500), np.zeros(500)])
    assert edge_count(ElemQSearch().fit(X)) > 50
    assert edge_count(ElemQSearch().fit(X, positions=positions)) == 0


def test_a_best_point_at_the_limit_is_reported(monkeypatch):
    monkeypatch.setattr(searching, "LOWEST_C_MU", 3.0)
    model = ElemQSearch(gamma=0, nu=0.3).fit(modular_data(200, 30))
    assert "best mu" in model.warnings_[0]


def test_no_positive_definite_point_is_reported():
    search = ElemQSearch(criterion="ebic", mu=20, penalize_diagonal=True).select(TRUTH.X, TRUTH.groups)
    assert "positive definite" in search.warnings_[0]


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({"criterion": "aic"}, {}, "criterion: "),
        ({"random_state": -1}, {}, "random_state: "),
        ({}, {"positions": np.zeros((5, 2))}, "positions: "),
        ({}, {"positions": np.full((1200, 2), np.nan)}, "positions: .*NaN"),
        ({}, {"groups": np.arange(1200) < 9}, "too small"),
    ],
)
def test_bad_input_is_refused(options, arguments, message):
    with pytest.raises(InputError, match=message):
        ElemQSearch(**options).fit(TRUTH.X, **{"groups": TRUTH.groups} | arguments)


def test_the_extended_bic_tries_no_threshold_that_rules_out_every_edge_of_a_group():
    # Rows that make every higher threshold look better, as on tissue. The small group's rate is 0.32.
    scored = grid_rows([(1, 0, c_nu, False, 0.3, 0, -100 * c_nu, np.nan, 9) for c_nu in C_NU_LADDER])
    X = np.random.default_rng(0).normal(size=(240, 60))
    search = ElemQSearch(criterion="ebic").select(X, np.arange(240) < 40, scored=scored)
    assert search.selection_["c_nu"].max() == 3
    assert search.nu_.max() < 1
    assert any("best nu (constant 3) is at the limit" in warning for warning in search.warnings_)


def test_the_search_stops_and_warns_where_every_pair_helps_to_predict():
    rng = np.random.default_rng(0)
    precision = np.eye(120) + np.tril(rng.normal(0, 0.035, (120, 120)), -1)
    X = rng.normal(size=(100_000, 120)) @ np.linalg.inv(precision)
    search = ElemQSearch(nu=0, sign_screen=False).select(X)
    assert (search.selection_["edges"] > 120 * 50 / 2).sum() == 1
    assert "The best mu" in search.warnings_[0]
