import tracemalloc
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.results.spatial_genes.step import select_genes
from svgmrf.support import extras

SETTINGS = {"n": 2500, "method": "sparkx", "adjust_depth": True, "alpha": 0.05}
METHODS = [
    "combined",
    "sparkx",
    pytest.param(
        "moran", marks=pytest.mark.skipif(not find_spec("squidpy"), reason="squidpy is not installed")
    ),
]
PLANTED = {f"id{i:05}" for i in range(5)}


def cohort_of(counts, positions, sections="007"):
    counts = sparse.csr_matrix(counts)
    ids = [f"id{i:05}" for i in range(counts.shape[1])]
    obs = pd.DataFrame({"section": sections, "total_counts": counts.sum(axis=1).A1}).rename(index=str)
    return AnnData(counts, obs=obs, var=pd.DataFrame({"gene": ids}, index=ids), obsm={"microns": positions})


def tissue(*, depth, fold=1, seed=0):
    """Poisson genes, from common to very rare. Depth rises 20-fold along x; five genes differ along y."""
    rng = np.random.default_rng(seed)
    positions = 100.0 * np.indices((30, 30)).reshape(2, -1).T
    shares = np.concatenate([np.full(5, 0.5), rng.lognormal(-2, 2, 995)])
    rates = np.outer(depth * 20 ** (positions[:, 0] / 2900 - 0.5), shares / shares.sum())
    rates[positions[:, 1] > 1500, :5] *= fold
    return rng.poisson(rates), positions


def selected(cohort, **changes):
    table, _ = select_genes(cohort, **SETTINGS | changes)
    return set(table.loc[table["selected"], "gene_id"])


@pytest.mark.parametrize("method", METHODS)
def test_planted_genes_are_found_and_depth_is_not(method):
    cohort = cohort_of(*tissue(depth=2000, fold=4))
    assert selected(cohort, method=method) == PLANTED
    assert len(selected(cohort, method=method, adjust_depth=False)) > 200


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("depth", [60, 300, 5000])
def test_independent_genes_have_no_excess_of_small_p_values(method, depth):
    table, _ = select_genes(cohort_of(*tissue(depth=depth)), **SETTINGS | {"method": method})
    assert table["selected"].sum() <= 1  # a 5% false discovery rate allows a stray one
    assert (table["log10_p"] < -2).mean() < 0.015


def test_a_fine_pattern_is_found_where_sparkx_is_blind():
    counts, positions = tissue(depth=2000)
    rng = np.random.default_rng(1)
    patch = (positions // 200 @ [15, 1]).astype(int)
    counts[:, :5] = rng.poisson(counts.sum(axis=1)[:, None] / 1000 * rng.lognormal(0, 0.7, (225, 5))[patch])
    cohort = cohort_of(counts, positions)
    assert selected(cohort, method="combined") == PLANTED
    assert len(selected(cohort, method="sparkx")) < 3


def test_no_significant_gene_is_a_warning():
    table, warnings = select_genes(cohort_of(*tissue(depth=300)), **SETTINGS)
    assert len(table) == 1000 and not table["selected"].any()
    assert len(warnings) == 1 and "no gene was selected" in warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_two_bright_spots_do_not_make_a_spatial_gene(method):
    counts, positions = tissue(depth=2000)
    counts[:, 0] = 0
    counts[300::50, 0], counts[:2, 0] = 1, 200
    assert not selected(cohort_of(counts, positions), method=method)


def test_sections_are_tested_apart_and_their_evidence_adds_up():
    (first, positions), (second, _) = (tissue(depth=2000, fold=4, seed=seed) for seed in range(2))
    second[:, 5] += 10  # a batch effect, which would look spatial if the sections were pooled
    both = cohort_of(
        np.vstack([first, second]), np.vstack([positions, 9000 - positions]), np.repeat(["a", "b"], 900)
    )
    assert selected(both) == PLANTED
    one, two = (select_genes(c, **SETTINGS)[0]["log10_p"][0] for c in (cohort_of(first, positions), both))
    assert two < 1.5 * one


def test_at_most_n_are_kept_and_ties_go_by_gene_id():
    counts, positions = tissue(depth=2000, fold=4)
    counts[:, :5] = counts[:, [0]]
    table, _ = select_genes(cohort_of(counts, positions)[:, ::-1], **SETTINGS | {"n": 3})
    assert list(table) == ["gene_id", "gene", "log10_p", "adjusted_p", "selected"]
    assert table["log10_p"].is_monotonic_increasing
    assert table.loc[table["selected"], "gene_id"].tolist() == sorted(PLANTED)[:3]


@given(st.integers(1, 40), st.integers(1, 5), st.integers(1, 4), st.booleans(), st.integers(0, 99))
def test_degenerate_sections_give_valid_p_values(spots, genes, places, adjust_depth, seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(seed % 2, 2 + seed % 3, (spots, genes))
    cohort = cohort_of(counts, rng.integers(places, size=(spots, 2)).astype(float))
    with np.errstate(invalid="raise", divide="raise"):
        table, _ = select_genes(cohort, **SETTINGS | {"method": "combined", "adjust_depth": adjust_depth})
    assert (table["log10_p"] <= 0).all()
    assert (table["adjusted_p"] >= 0.999 * 10 ** table["log10_p"]).all()


def test_the_matrix_stays_sparse():
    rng = np.random.default_rng(0)
    counts = sparse.random(20_000, 10_000, density=0.001, rng=rng, data_rvs=np.ones)
    cohort = cohort_of(counts, rng.uniform(0, 6000, (20_000, 2)))
    tracemalloc.start()
    select_genes(cohort, **SETTINGS | {"method": "combined"})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < counts.shape[0] * counts.shape[1] / 2


def test_moran_without_squidpy_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install squidpy"):
        selected(cohort_of(*tissue(depth=100)), method="moran")
