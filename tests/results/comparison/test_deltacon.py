import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from svgmrf.results.comparison.deltacon import SCALE_COLUMNS, deltacon, deltacon_table, scale_rows


def random_precision(rng, n_genes, density):
    upper = np.triu(rng.normal(0, 0.4, (n_genes, n_genes)) * (rng.random((n_genes, n_genes)) < density), 1)
    return sparse.csr_matrix(upper + upper.T + np.diag(rng.uniform(1, 3, n_genes)))


def root_affinities_by_series(precision):
    """No inversion and no components: iterate S = (I + ε²D)⁻¹ (I + εAS) to its fixed point."""
    dense = precision.toarray()
    identity = np.eye(len(dense))
    weights = np.abs(dense / np.sqrt(np.outer(dense.diagonal(), dense.diagonal()))) * (1 - identity)
    degrees = weights.sum(axis=1)
    epsilon = 1 / (1 + degrees.max())
    affinities = identity
    for _ in range(300):
        affinities = (identity + epsilon * weights @ affinities) / (1 + epsilon**2 * degrees)[:, None]
    return np.sqrt(affinities)


@given(st.integers(0, 1000), st.integers(1, 25), st.sampled_from([0, 0.03, 0.1, 0.6]))
def test_equals_the_dense_definition(seed, n_genes, density):
    rng = np.random.default_rng(seed)
    precisions = [random_precision(rng, n_genes, share) for share in (density, density, 0.1)]
    roots = [root_affinities_by_series(precision) for precision in precisions]
    expected = [[1 / (1 + np.linalg.norm(a - b)) for b in roots] for a in roots]
    np.testing.assert_allclose(deltacon(precisions), expected, atol=1e-10)


def test_ignores_signs_and_the_scale_of_genes():
    rng = np.random.default_rng(0)
    precision = random_precision(rng, 20, 0.2)
    scale = sparse.diags(rng.uniform(0.5, 2, 20) * rng.choice([-1, 1], 20))
    assert deltacon([precision, scale @ precision @ scale])[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("n_genes", [0, 4])
def test_empty_networks_are_identical(n_genes):
    assert deltacon([sparse.csr_matrix((n_genes, n_genes)), sparse.identity(n_genes)])[0, 1] == 1


def test_one_region_has_no_pairs():
    table = deltacon_table([sparse.identity(3)], ["1"])
    assert table.empty
    assert list(table) == ["region_a", "region_b", "similarity"]


def test_scale_compares_regions_across_halves_only():
    rng = np.random.default_rng(0)
    first, second, shuffled = ([random_precision(rng, 15, 0.2) for _ in range(2)] for _ in range(3))
    rows = scale_rows(["a", "b"], replicate=3, halves=(first, second), shuffled=shuffled)
    halves = deltacon(first + second)
    assert list(rows) == SCALE_COLUMNS
    assert rows.to_numpy().tolist() == [
        ["same_region_halves", "a", "a", 3, halves[0, 2]],
        ["same_region_halves", "b", "b", 3, halves[1, 3]],
        ["different_region_halves", "a", "b", 3, (halves[0, 3] + halves[1, 2]) / 2],
        ["shuffled_labels", "a", "b", 3, deltacon(shuffled)[0, 1]],
    ]
