"""The method on the planted members, where no search for programmes stands between truth and test."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from svgmrf.demo.linked_programmes import REWIRED, SHARED, planted_cells, planted_links
from svgmrf.demo.mixture import linked
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.links.partials import correlations, moments, wiring
from svgmrf.results.networks.links.scores import own_genes
from tests.results.networks.links.known import fitted, found, scored, tables_of


def nothing_in(tables):
    return not any(found(tables[name]) for name in ("links", "region_links", "differential_links"))


@pytest.fixture(scope="module")
def independent():
    return planted_links(outside=40, reads=(3000, 1000), seed=1)


def test_independent_programmes_have_no_link_though_they_share_out_the_reads(independent):
    tables = tables_of(scored(independent))
    assert [len(tables[name]) for name in ("links", "region_links", "differential_links")] == [45, 90, 45]
    assert nothing_in(tables)
    shares = np.log([independent.adata[:, own].X.sum(axis=1).A1 for own in independent.members])
    naive = -correlations(np.linalg.inv(np.cov(shares[:, independent.adata.obs["region"] == "1"])))
    assert np.median(naive[np.triu_indices(10, 1)]) < -0.15


def test_a_programme_that_hides_in_the_depth_links_no_others(independent):
    hidden = independent.adata.var_names.get_indexer(independent.members[9])
    scores = scored(replace(independent, members=independent.members[:9]), depth_genes=hidden)
    assert np.median(wiring(scores, slice(None)).partials[0]) > 0.08
    assert nothing_in(tables_of(scores))


def test_the_noise_of_a_depth_from_few_reads_is_cancelled():
    scores = scored(planted_links(spots=2000, outside=20, inside=0.95, reads=(800,), seed=2))
    pairs = np.triu_indices(10, 1)
    assert np.corrcoef(scores.values.T)[pairs].mean() > 0.08
    assert abs(correlations(moments(scores, slice(None)).covariance)[pairs].mean()) < 0.04


def test_links_are_found_with_no_gene_outside_the_programmes():
    scores = scored(planted_links(SHARED, spots=2000, reads=(3000,), outside=0, seed=1))
    assert not scores.steady
    assert found(tables_of(scores)["links"]) == set(SHARED)


def test_very_many_spots_do_not_link_the_ends_of_a_chain():
    chain, options = {(0, 1), (1, 2)}, {"programmes": 5, "outside": 20, "inside": 0.3, "smooth_share": 0}
    links = tables_of(scored(planted_links([*chain], spots=60_000, reads=(800,), seed=4, **options)))["links"]
    assert found(links) == chain
    assert links.set_index(PAIR).loc[("0", "2"), "partial"] > 5 / np.sqrt(60_000)


def test_a_few_programmes_that_hold_all_reads_are_untested():
    tables = tables_of(scored(planted_links(spots=400, programmes=3, outside=0)))
    assert tables["links"].empty
    assert set(tables["link_coverage"]["untested"]) == {"too few other programmes"}


@pytest.mark.parametrize("absent", ["genes", "activity"])
def test_an_absent_programme_is_untested_and_not_rewired(absent):
    tables = tables_of(scored(planted_links([(0, 1)], spots=2000, programmes=5, outside=40, absent=absent)))
    untested = tables["link_coverage"].query("untested != ''")[["region", "programme", "untested"]]
    assert untested.to_numpy().tolist() == [["2", "0", "absent or barely measured"]]
    assert found(tables["region_links"].query("region == '1'")) == {(0, 1)}
    assert len(tables["differential_links"]) == 6
    assert not found(tables["differential_links"])


def test_a_link_that_noise_weakens_in_a_shallow_region_does_not_differ():
    options = {"programmes": 3, "outside": 40, "inside": 0.3, "partial": 0.7, "smooth_share": 0}
    differences = tables_of(scored(planted_links([(0, 1)], reads=(5000, 150), **options)))[
        "differential_links"
    ]
    assert differences.set_index(PAIR).loc[("0", "1"), "difference"] > 0.15
    assert not found(differences)


def test_a_region_of_too_few_tiles_is_untested(independent):
    adata = independent.adata.copy()
    adata.obs.loc[adata.obs_names[:100], "region"] = "small"
    tables = tables_of(scored(replace(independent, adata=adata)))
    assert set(tables["link_coverage"].query("region == 'small'")["untested"]) == {"too few tiles"}
    assert set(tables["region_links"]["region"]) == {"1", "2"}


def test_a_chain_links_its_ends_only_through_its_middle():
    scores = scored(planted_links([(0, 1), (1, 2)], spots=2000, reads=(5000,), programmes=3, outside=60))
    links = tables_of(scores)["links"].set_index(PAIR)["partial"]
    assert np.corrcoef(scores.values.T)[0, 2] > 0.12
    assert links.sort_index().to_numpy() == pytest.approx([0.4, 0, 0.4], abs=0.08)
    # An unstable or technical programme is untested, and still held fixed.
    for reason, marks in (("unstable", {"stable": ["0", "2"]}), ("technical", {"technical": ["1"]})):
        tables = tables_of(scores, **marks)
        assert tables["links"]["partial"].tolist() == [links["0", "2"]]
        assert tables["link_coverage"]["untested"].tolist() == ["", reason, ""]


@pytest.mark.parametrize(("rewired", "losers"), [(REWIRED, ["pooled", "separate"]), ([], ["separate"])])
def test_the_joint_fit_wins_where_it_should(rewired, losers):
    tables = fitted(scored(planted_links(SHARED, rewired, spots=2000, reads=(3000,) * 4, outside=40)))
    fits = tables["link_fits"].set_index("fit")
    assert (fits.loc["joint", "explained"] > fits.loc[losers, "explained"]).all()
    shown = tables["region_links"].set_index(PAIR)
    assert (shown.loc[[(str(a), str(b)) for a, b in SHARED], "fitted"] > 0.15).all()


def test_many_programmes_in_few_shallow_spots_keep_a_positive_definite_covariance():
    scores = scored(planted_links(spots=130, programmes=28, outside=12, inside=0.99, reads=(1500,), seed=1))
    found = moments(scores, slice(None))
    assert np.linalg.eigvalsh(correlations(found.covariance))[0] > 0


def test_a_shared_gene_measures_neither_programme():
    loadings = pd.DataFrame({"P1": [0.8, 0.7, 0.5, 0, 0], "P2": [0, 0.1, 0.4, 0.6, np.nan]}, list("abcde"))
    genes = own_genes(loadings, {"P1": pd.Series(0.3, ["a", "b", "c"]), "P2": pd.Series(0.5, ["d", "c"])})
    assert {name: own.index.tolist() for name, own in genes.items()} == {"P1": [0, 1]}


def test_the_simulator_plants_the_partial_correlations_asked_for():
    mixed = linked(np.random.default_rng(0).standard_normal((50_000, 3)), {(0, 1): 0.4, (1, 2): -0.3})
    partials = -correlations(np.linalg.inv(np.cov(mixed.T)))
    assert partials[np.triu_indices(3, 1)] == pytest.approx([0.4, 0, -0.3], abs=0.015)


def test_spill_does_not_link_two_programmes_of_one_cell():
    scores = scored(planted_cells(cells=10_000, gather=0, spill=0.2, twinned=True, outside=20), cells=True)
    assert not found(tables_of(scores)["links"])
    assert correlations(moments(scores, slice(None)).covariance)[6, 7] > 0.12


def test_types_that_avoid_the_same_patches_are_not_linked():
    planted = planted_cells(gather=2, abundance=(1, 2, 1, 4, 6, 1), outside=20, seed=1)
    scores = scored(planted, cells=True)
    assert found(tables_of(scores)["links"].query("partial > 0")) == {(0, 1)}
    assert correlations(moments(scores, slice(None)).covariance)[3, 4] > 0.3


def test_memory_is_a_few_hundred_bytes_a_cell():
    planted = planted_cells(cells=20_000, reads=60, outside=20)
    tracemalloc.start()
    tables_of(scored(planted, cells=True))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / 20_000 < 2_000
