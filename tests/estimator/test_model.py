import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import clone

from svgmrf import ElemQ, simulate_networks, solve
from svgmrf.errors import InputError
from svgmrf.estimator.fitting.elimination import log_determinant
from svgmrf.estimator.fitting.solver import Constants, to_constants, to_penalties
from tests.estimator.references import dense, floored_inverse, modular_data, thresholded_correlation

X = modular_data(150, 40)
GROUPS = np.repeat(["b", "007", "a"], [20, 90, 40])
WEIGHTS = np.array([[0, 1, 0.2], [1, 0, 0.5], [0.2, 0.5, 0]])
PENALTIES = {"mu": 0.2, "gamma": 0.1, "nu": 0.2}


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize("penalize_diagonal", [False, True])
def test_fit_solves_on_the_backward_maps_in_sorted_label_order(q, penalize_diagonal):
    nus = [0.1, 0.2, 0.3]
    maps, floored = zip(
        *(
            floored_inverse(thresholded_correlation(X[label == GROUPS], nu))
            for label, nu in zip(["007", "a", "b"], nus, strict=True)
        ),
        strict=True,
    )
    shared = {"mu": 0.2, "gamma": 0.1, "q": q, "penalize_diagonal": penalize_diagonal}

    model = ElemQ(nu=nus, weights=WEIGHTS, **shared).fit(X, GROUPS)

    assert model.groups_.tolist() == ["007", "a", "b"]
    assert model.n_samples_.tolist() == [90, 40, 20]
    assert model.floored_.tolist() == list(floored)
    np.testing.assert_allclose(dense(model.precisions_), dense(solve(maps, WEIGHTS, **shared)), atol=1e-10)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), q=st.sampled_from([1, 2]), sign_screen=st.booleans())
def test_order_of_genes_groups_and_samples_and_units_do_not_matter(seed, q, sign_screen):
    rng = np.random.default_rng(seed)
    genes, rows, renamed = rng.permutation(40), rng.permutation(150), rng.permutation(3)
    codes = np.unique(GROUPS, return_inverse=True)[1]
    old = np.argsort(renamed)
    model = ElemQ(q=q, sign_screen=sign_screen, **PENALTIES)
    expected = dense(clone(model).set_params(weights=WEIGHTS).fit(X, codes).precisions_)
    rescaled = (X + rng.normal(0, 100, 40)) * 10.0 ** rng.integers(-200, 200, 40)

    model.set_params(weights=WEIGHTS[np.ix_(old, old)]).fit(rescaled[rows][:, genes], renamed[codes][rows])

    np.testing.assert_allclose(dense(model.precisions_), expected[np.ix_(old, genes, genes)], atol=1e-9)


@pytest.mark.parametrize("q", [1, 2])
def test_a_constant_gene_has_no_edges_there_even_through_fusion(q):
    values = X.copy()
    gene = np.abs(np.corrcoef(X.T)).sum(axis=0).argmax()
    values[GROUPS == "a", gene] = 0.1
    values[:, 0 if gene else 1] = 0

    rows = dense(ElemQ(q=q, mu=0.05, gamma=50, nu=0.2).fit(values, GROUPS).precisions_)[:, gene]

    np.testing.assert_array_equal(rows[1], np.eye(40)[gene])
    assert np.count_nonzero(rows[0]) > 3
    assert np.isfinite(rows).all()


def test_one_group_is_the_soft_thresholded_map():
    inverse = floored_inverse(thresholded_correlation(X, 0.2))[0]
    expected = inverse - np.clip(inverse, -0.1, 0.1) * (1 - np.eye(40))
    np.testing.assert_allclose(dense(ElemQ(**PENALTIES).fit(X).precisions_), [expected], atol=1e-10)


def test_results_are_identical_on_any_number_of_threads():
    values, groups = modular_data(300, 600).astype(np.float32), np.arange(300) % 3
    one, three = (dense(ElemQ(n_jobs=n).fit(values, groups).precisions_) for n in (1, 3))
    assert np.count_nonzero(one) > 5 * 600
    np.testing.assert_array_equal(one, three)


def test_frames_cloning_and_pickling():
    frame = pd.DataFrame(X, columns=[f"gene{i}" for i in range(40)])
    model = ElemQ(weights=WEIGHTS, **PENALTIES).fit(frame, pd.Series(GROUPS, dtype="category"))
    restored = pickle.loads(pickle.dumps(model))
    assert restored.feature_names_in_.tolist() == frame.columns.tolist()
    assert not hasattr(clone(model), "precisions_")
    for other in (clone(model).fit(sparse.csr_array(X), GROUPS), model.fit(X, list(GROUPS))):
        np.testing.assert_array_equal(dense(other.precisions_), dense(restored.precisions_))
        assert not hasattr(other, "feature_names_in_")


@given(seed=st.integers(0, 10**6), diagonal=st.floats(-1, 6))
def test_log_determinant_is_finite_only_when_positive_definite(seed, diagonal):
    rng = np.random.default_rng(seed)
    lower = np.tril(rng.normal(size=(12, 12)) * (rng.random((12, 12)) < 0.3), -1)
    matrix = lower + lower.T + diagonal * np.eye(12)
    values = np.linalg.eigvalsh(matrix)
    expected = np.log(values).sum() if values.min() > 0 else -np.inf
    assert log_determinant(sparse.csr_array(matrix)) == pytest.approx(expected)


def test_an_indefinite_estimate_is_reported():
    model = ElemQ(mu=3, gamma=0, nu=0.2, penalize_diagonal=True).fit(X, GROUPS)
    assert not model.positive_definite_.any()
    assert model.set_params(mu=0).fit(X, GROUPS).positive_definite_.all()


def test_constants_scale_with_the_smallest_group_for_mu_and_with_each_for_nu():
    penalties = to_penalties(Constants(2, 3, 1.5), 100, [400, 25])
    root = np.sqrt(np.log(100))
    np.testing.assert_allclose(np.hstack(penalties) / root, [2 / 5, 3 / 5, 1.5 / 20, 1.5 / 5])
    np.testing.assert_allclose(np.hstack(to_constants(penalties, 100, [400, 25])), [2, 3, 1.5, 1.5])


def with_entry(value):
    values = X.copy()
    values[3, 7] = value
    return values


@pytest.mark.parametrize(
    ("values", "groups", "options", "message"),
    [
        (with_entry(np.nan), GROUPS, {}, r"X: .*NaN.*\[3, 7\]"),
        (with_entry(-np.inf), GROUPS, {}, "X: .*infinite"),
        (X[:, 0], GROUPS, {}, "X: its shape"),
        (X + 1j, GROUPS, {}, "X: .*real numbers"),
        (pd.DataFrame(X).assign(region=GROUPS), GROUPS, {}, "X: .*real numbers"),
        (X, GROUPS[1:], {}, "groups: its shape"),
        (X, [np.nan] * 10 + ["a"] * 140, {}, "groups: .*missing"),
        (X, np.array([1] * 10 + ["a"] * 140, object), {}, "groups: .*sorted"),
        (X, ["tiny"] * 2 + ["a"] * 148, {}, "'tiny' is too small"),
        (X, GROUPS, {"weights": np.ones((2, 2))}, "weights: its shape"),
        (X, GROUPS, {"nu": [0.1, 0.1]}, "nu: "),
        (X, GROUPS, {"nu": -0.1}, "nu: "),
        (X, GROUPS, {"eigenvalue_floor": 0}, "eigenvalue_floor: "),
        (X, GROUPS, {"sign_screen": "no"}, "sign_screen: "),
    ],
)
def test_bad_input_is_refused(values, groups, options, message):
    with pytest.raises(InputError, match=message):
        ElemQ(**options).fit(values, groups)


def test_a_rough_copy_agrees_to_four_digits():
    X, groups = modular_data(400, 300), np.arange(400) % 2
    model = ElemQ(nu=0.15)
    for rough, exact in zip(
        *(each.fit(X, groups).precisions_ for each in (model.rough_copy(), model)), strict=True
    ):
        assert 0 < abs(rough - exact).max() < 1e-3


def test_a_fit_of_some_rows_is_the_fit_of_their_copy():
    data = simulate_networks(n_regions=3, n_genes=30, n_modules=3, n_samples=60, seed=0)
    chosen = np.random.default_rng(0).random(len(data.X)) < 0.5
    copied, in_place = (
        ElemQ().fit(data.X[chosen], data.groups[chosen]),
        ElemQ().fit_rows(data.X, data.groups, chosen),
    )
    for first, second in zip(copied.precisions_, in_place.precisions_, strict=True):
        assert first.nnz > 30
        np.testing.assert_array_equal(first.toarray(), second.toarray())
