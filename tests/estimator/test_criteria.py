import numpy as np
import pytest

from svgmrf import ElemQ, ElemQSearch, simulate_networks
from svgmrf.estimator.checks import check_samples
from svgmrf.estimator.fitting import packed as screening
from svgmrf.estimator.fitting.packed import ComponentMatrix
from svgmrf.estimator.tuning import criteria
from svgmrf.estimator.tuning.refit import assign_folds, held_out_gain, split_group
from tests.estimator.references import dense, modular_data

WEIGHTS = np.array([[0, 1, 0.2], [1, 0, 0.5], [0.2, 0.5, 0]])


def errors_by_least_squares(train, test, precision):
    """Squared test errors about the training mean, and after regression on the neighbours."""
    train, test = train - train.mean(axis=0), test - train.mean(axis=0)
    residuals = test.copy()
    for gene, row in enumerate(precision):
        near = np.setdiff1d(np.flatnonzero(row), gene)
        residuals[:, gene] -= test[:, near] @ np.linalg.lstsq(train[:, near], train[:, gene], rcond=1e-8)[0]
    return np.array([np.square(test).sum(), np.square(residuals).sum()])


@pytest.mark.parametrize(("q", "n_folds"), [(1, 5), (2, 5), (1, 2)])
def test_held_out_rows_equal_refitting_without_each_fold(q, n_folds, monkeypatch):
    monkeypatch.setattr(criteria, "_ENOUGH_REGRESSIONS", n_folds * 3 * 20)
    X, groups = modular_data(300, 20), np.repeat([0, 1, 2], [70, 130, 100])
    for k in range(3):
        X[groups == k] = (X[groups == k] - X[groups == k].mean(axis=0)) / X[groups == k].std(axis=0)
    fold_of = np.concatenate(assign_folds(check_samples(X, groups, 10), None, None, 0))
    table = ElemQSearch(q=q, weights=WEIGHTS).score_nu(X, groups, 1.0)

    for row in table[table["edges"] > 0].groupby("sign_screen").sample(3, random_state=0).itertuples():
        errors, edges = np.zeros(2), 0
        for train in (fold_of != fold for fold in range(n_folds)):
            rate = np.sqrt(np.log(20) / np.bincount(groups[train]))
            penalties = {"mu": row.c_mu * rate.max(), "gamma": row.c_gamma * rate.max(), "nu": rate}
            model = ElemQ(q=q, weights=WEIGHTS, sign_screen=row.sign_screen, **penalties)
            for k, precision in enumerate(dense(model.fit(X[train], groups[train]).precisions_)):
                errors += errors_by_least_squares(
                    X[train & (groups == k)], X[~train & (groups == k)], precision
                )
                edges += np.count_nonzero(np.triu(precision, 1))
        assert row.explained == pytest.approx(1 - errors[1] / errors[0], abs=1e-5)
        assert row.edges == np.ceil(edges / n_folds)


def star_gain(X, strengths):
    """The gain of a star around the last gene, with the first fifth of the rows held out."""
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    test = np.arange(len(X)) < len(X) // 5
    split = split_group(X, np.arange(len(X)), np.where(test, 0, 1), 1)[0]
    hub = X.shape[1] - 1
    star = screening.Pairs(np.full(hub, hub), np.arange(hub), strengths[:, None])
    return held_out_gain(split, star, 0), X[~test], X[test]


def test_a_repeated_neighbour_does_not_break_the_regression():
    X = modular_data(100, 6)
    X[:, 1] = X[:, 0]
    gain, train, test = star_gain(X, np.ones(5))
    star = np.zeros((6, 6))
    star[5], star[:, 5] = 1, 1
    before, after = errors_by_least_squares(train, test, star)
    assert gain == pytest.approx(before - after, abs=1e-3)


def test_a_gene_with_more_neighbours_than_the_rows_support_uses_the_strongest():
    strengths = np.random.default_rng(0).normal(size=29)
    gain, train, test = star_gain(modular_data(25, 30), strengths)
    star = np.zeros((30, 30))
    star[:, 29], star[29, np.argsort(np.abs(strengths))[-10:]] = 1, 1
    before, after = errors_by_least_squares(train, test, star)
    assert gain == pytest.approx(before - after, abs=1e-2)


def test_extended_bic_rows_equal_the_formula_and_indefinite_ones_are_infinite():
    truth = simulate_networks(n_regions=2, n_genes=20, n_modules=2, n_samples=[60, 90], seed=0)
    search = ElemQSearch(criterion="ebic", penalize_diagonal=True)
    table = search.score_nu(truth.X, truth.groups, 0.5)
    rows = table.groupby(np.isfinite(table["score"])).sample(3, random_state=0)
    assert len(rows) == 6

    for row in rows.itertuples():
        nu = 0.5 * np.sqrt(np.log(20) / np.array([60, 90]))
        model = ElemQ(mu=row.mu, gamma=row.gamma, nu=nu, penalize_diagonal=True).fit(truth.X, truth.groups)
        expected = 0
        for k, precision in enumerate(dense(model.precisions_)):
            samples, values = truth.X[truth.groups == k], np.linalg.eigvalsh(precision)
            log_det = np.log(values).sum() if values.min() > 1e-12 else -np.inf
            expected += len(samples) * (np.trace(np.corrcoef(samples.T) @ precision) - log_det)
            expected += np.count_nonzero(np.triu(precision, 1)) * (np.log(len(samples)) + 4 * np.log(20))
        assert row.score == pytest.approx(expected)


def test_the_cap_on_candidates_keeps_the_strongest_pairs_and_says_from_which_mu():
    matrices = np.random.default_rng(0).normal(size=(2, 800, 800))
    largest = np.tril(np.abs(matrices).max(axis=0), -1)

    pairs, _, mu = screening.strongest([ComponentMatrix.from_dense(matrix) for matrix in matrices], 0.0, 500)

    assert len(pairs.rows) == 500
    np.testing.assert_array_equal([pairs.rows, pairs.columns], np.nonzero(largest > mu / 2))
    np.testing.assert_array_equal(pairs.values.T, matrices[:, pairs.rows, pairs.columns])
