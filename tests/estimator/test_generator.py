import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.estimator.generator import edge_scores, simulate_networks

SMALL = {"n_regions": 3, "n_genes": 12, "n_modules": 2, "n_samples": 5, "seed": 0}


@given(st.integers(1, 5), st.integers(8, 30), st.integers(1, 4), st.integers(0, 1000))
def test_networks_are_dominant_forests_that_change_in_one_module(n_regions, n_genes, n_modules, seed):
    made = simulate_networks(
        n_regions=n_regions, n_genes=n_genes, n_modules=n_modules, n_samples=2, seed=seed
    )
    dense = [precision.toarray() for precision in made.precisions]
    for matrix, parent in zip(dense, made.parents, strict=True):
        off_diagonal = matrix - np.diag(np.diag(matrix))
        np.testing.assert_array_equal(matrix, matrix.T)
        np.testing.assert_allclose(np.diag(matrix), 1.1 * np.abs(off_diagonal).sum(axis=1))
        assert np.count_nonzero(off_diagonal) == 2 * (n_genes - n_modules)
        assert not matrix[made.modules[:, None] != made.modules].any()
        if parent >= 0:
            rewired_genes = ((matrix != 0) != (dense[parent] != 0)).any(axis=1)
            assert len(set(made.modules[rewired_genes])) <= 1


def test_samples_follow_their_own_regions_network():
    made = simulate_networks(**SMALL | {"n_samples": [40_000, 50_000, 60_000]})
    assert np.bincount(made.groups).tolist() == [40_000, 50_000, 60_000]
    assert edge_scores(made.precisions[:1], made.precisions[1:2]).f1 < 1
    for region, precision in enumerate(made.precisions):
        observed = np.linalg.inv(np.cov(made.X[made.groups == region].T))
        np.testing.assert_allclose(observed, precision.toarray(), atol=0.08)


def test_the_seed_fixes_the_samples_and_the_sample_size_leaves_the_networks():
    first, again, larger = (simulate_networks(**SMALL | {"n_samples": n}) for n in (5, 5, 9))
    np.testing.assert_array_equal(first.X, again.X)
    assert edge_scores(first.precisions, larger.precisions).f1 == 1


@pytest.mark.parametrize("bad", [{"n_samples": [5, 5]}, {"n_samples": 0}, {"n_modules": 7}, {"n_regions": 0}])
def test_impossible_sizes_are_refused(bad):
    with pytest.raises(InputError):
        simulate_networks(**SMALL | bad)


def test_scores_count_each_edge_once_and_ignore_the_diagonal():
    path = np.eye(4) + np.eye(4, k=1) + np.eye(4, k=-1)
    guess = np.eye(4)
    guess[[0, 1, 0, 3], [1, 0, 3, 0]] = -2
    assert edge_scores([sparse.csr_array(guess)], [path]) == pytest.approx((1 / 2, 1 / 3, 2 / 5))
    assert edge_scores([np.eye(4)], [path]) == (0, 0, 0)
