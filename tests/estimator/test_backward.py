import numpy as np
import pytest
from scipy import linalg, sparse

from svgmrf.estimator.fitting.backward import Standardised, backward_map, invert_components
from svgmrf.estimator.fitting.elimination import Reduced
from svgmrf.estimator.fitting.floor import low_eigenpairs
from tests.estimator.references import floored_inverse, modular_data, thresholded_correlation


def lower_entries(backward):
    return backward.entries(*np.tril_indices(len(backward.component)))


def lower_of(matrix):
    return matrix[np.tril_indices(len(matrix))]


@pytest.mark.parametrize(
    ("n_samples", "n_genes", "nu"),
    [
        (40, 15, 0),
        (60, 90, 0.1),
        (60, 90, 0.55),
        (60, 90, 1),
        (30, 260, 0),
        (400, 600, 0.17),
        (400, 600, 0.3),
    ],
)
def test_the_map_equals_a_full_eigendecomposition(n_samples, n_genes, nu):
    X = modular_data(n_samples, n_genes)
    expected, n_floored = floored_inverse(thresholded_correlation(X, nu))

    backward, floored = backward_map(X, np.arange(n_samples), nu, 0.2)

    np.testing.assert_allclose(lower_entries(backward), lower_of(expected), rtol=0, atol=1e-8)
    assert floored == n_floored


def signed_graph(size):
    rng = np.random.default_rng(0)
    return np.tril(rng.normal(0, 0.15, (size, size)) * (rng.random((size, size)) < 6 / size), -1)


def test_lanczos_finds_every_low_eigenvalue():
    lower = signed_graph(700)
    matrix = lower + lower.T + np.eye(700)
    expected = linalg.eigvalsh(matrix, subset_by_value=(-np.inf, 0.25))

    values, vectors = low_eigenpairs(sparse.csr_array(lower), 0.25, 1e-10)

    assert len(expected) > 5
    np.testing.assert_allclose(values, expected, atol=1e-12)
    np.testing.assert_allclose(vectors @ matrix, values[:, None] * vectors, atol=1e-9)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-8), (np.float32, 1e-3)])
def test_a_repeated_low_eigenvalue_is_floored_every_time(dtype, tolerance):
    # Twin genes on one hub all give the eigenvalue 0.1, which Lanczos sees once.
    lower = np.zeros((301, 301))
    lower[1:, 0] = 0.01
    lower[np.arange(2, 301, 2), np.arange(1, 301, 2)] = 0.9
    expected, n_floored = floored_inverse(lower + lower.T + np.eye(301))

    backward, floored = invert_components(sparse.csr_array(lower), np.zeros(301, bool), 0.2, dtype)

    assert floored == n_floored == 150
    np.testing.assert_allclose(lower_entries(backward), lower_of(expected), rtol=0, atol=tolerance)


def test_the_sign_screen_keeps_entries_that_agree_with_the_correlation():
    X = modular_data(80, 60)
    thresholded = thresholded_correlation(X, 0.25)
    inverse = floored_inverse(thresholded)[0]
    expected = inverse * ((inverse * thresholded < 0) | np.eye(60, dtype=bool))

    backward, _ = backward_map(X, np.arange(80), 0.25, 0.2, sign_screen=True)

    assert (inverse * thresholded > 0).sum() > 60
    np.testing.assert_allclose(lower_entries(backward), lower_of(expected), rtol=0, atol=1e-10)


def test_reading_rows_in_chunks_changes_nothing(monkeypatch):
    X, rows = modular_data(100, 20) + 50, np.arange(5, 100)
    monkeypatch.setattr("svgmrf.estimator.fitting.backward._ENTRIES_PER_CHUNK", 7 * 20)
    gram, _ = Standardised(X, rows).moments(rows)
    np.testing.assert_allclose(gram / len(rows), lower_of(np.corrcoef(X[rows].T)), atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("density", [0, 2, 12, 200])
def test_elimination_equals_dense_algebra(seed, density):
    rng = np.random.default_rng(seed)
    lower = np.tril(rng.normal(0, 0.3, (120, 120)) * (rng.random((120, 120)) < density / 120), -1)
    values, vectors = np.linalg.eigh(lower + lower.T + np.eye(120))
    lift = np.sqrt(0.2 - values[values < 0.2, None]) * vectors.T[values < 0.2]
    matrix, packed = lower + lower.T + np.eye(120) + lift.T @ lift, np.empty(120 * 121 // 2)
    lowest = np.linalg.eigvalsh(matrix)[0]

    def reduced(diagonal):
        return Reduced(sparse.csr_array(lower), diagonal, lift, np.dtype(float))

    reduced(1.0).pack_inverse(packed)
    np.testing.assert_allclose(packed, lower_of(np.linalg.inv(matrix)), rtol=0, atol=1e-10)
    assert reduced(1 - lowest + 1e-6).is_definite()
    assert not reduced(1 - lowest - 1e-6).is_definite()


@pytest.mark.parametrize("side", [-1, 1])
def test_the_screen_in_single_precision_loses_no_pair_at_the_threshold(side):
    X, rows = modular_data(300, 240), np.arange(300)
    sizes = np.sort(np.abs(np.corrcoef(X.T)[np.tril_indices(240, -1)]))
    for nu in sizes[-400::40] + side * 1e-12:
        lower = Standardised(X, rows).thresholded(rows, nu)
        assert lower.nnz == (sizes > nu).sum()
        np.testing.assert_allclose(lower.toarray(), np.tril(thresholded_correlation(X, nu), -1), atol=1e-14)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-10), (np.float32, 1e-4)])
def test_lanczos_repeats_no_eigenvector_beside_a_strong_programme(seed, dtype, tolerance):
    lower, members = signed_graph(900), 30 * seed
    lower[:members, :members] += np.tril(np.full((members, members), 0.5), -1)
    matrix = lower + lower.T + np.eye(900)

    values, vectors = low_eigenpairs(sparse.csr_array(lower.astype(dtype)), 0.25, tolerance)

    assert len(values) == (linalg.eigvalsh(matrix) < 0.25).sum() > 5
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(len(values)), atol=tolerance)
    np.testing.assert_allclose(vectors @ matrix, values[:, None] * vectors, atol=tolerance)
