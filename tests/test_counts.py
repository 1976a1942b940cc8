import numpy as np
import pytest
from anndata import AnnData
from scipy import sparse

from svgmrf.tissue import counts


@pytest.mark.parametrize("chunk", [7, 1000])
def test_counts_gathered_in_chunks_are_those_of_the_whole(chunk, monkeypatch):
    monkeypatch.setattr(counts, "_SPOTS_PER_CHUNK", chunk)
    rng = np.random.default_rng(0)
    dense = rng.poisson(0.7, (50, 12)).astype(np.int32)
    dense[7:14] = 0
    cohort, rows, columns = AnnData(sparse.csr_matrix(dense)), rng.permutation(50)[:30], np.array([9, 2, 5])

    np.testing.assert_array_equal(counts.gene_counts(cohort, None).toarray(), dense)
    by_gene = counts.counts_by_gene(cohort, columns, rows)
    assert (by_gene.format, by_gene.dtype) == ("csc", np.float32)
    np.testing.assert_array_equal(by_gene.toarray(), dense[rows][:, columns])
    np.testing.assert_array_equal(counts.gene_totals(cohort, np.sort(rows)), dense[rows].sum(axis=0))
    np.testing.assert_array_equal(counts.dense_by_gene(cohort, columns, rows), dense[rows][:, columns].T)
    np.testing.assert_array_equal(counts.spot_totals(cohort.X), dense.sum(axis=1))
    assert cohort.X.dtype == np.int32


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
@pytest.mark.parametrize("seed", range(3))
def test_sorting_each_spots_genes_keeps_every_count_with_its_gene(seed, dtype, monkeypatch):
    monkeypatch.setattr(counts, "_SPOTS_PER_CHUNK", 7)
    rng = np.random.default_rng(seed)
    dense = (rng.integers(1, 2**31, (40, 30)) * (rng.random((40, 30)) < 0.3)).astype(dtype)
    dense[7:14] = dense[-1] = 0
    columns = rng.permutation(30)
    shuffled = sparse.csr_matrix(dense)[:, columns]
    assert not shuffled.has_sorted_indices

    counts.sort_genes(shuffled)

    expected = sparse.csr_matrix(dense[:, columns])
    np.testing.assert_array_equal(shuffled.indices, expected.indices)
    np.testing.assert_array_equal(shuffled.data, expected.data)
    np.testing.assert_array_equal(counts.spot_totals(shuffled), dense.sum(axis=1, dtype=np.int64))
