"""A quick, seeded draw of each case in benchmarks/calibration.py."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.cluster import KMeans

from benchmarks import calibration_cases as cases
from svgmrf.estimator.differential import differential_edges
from svgmrf.estimator.generator import simulate_networks
from svgmrf.estimator.model import ElemQ
from svgmrf.estimator.search import ElemQSearch
from svgmrf.inputs.section import read_section
from svgmrf.inputs.user_files.sheet import samples_from_paths
from svgmrf.tissue.normalise import log_normalise


@pytest.fixture(scope="module")
def breast(shared):
    """Sixty abundant, variable genes and sixty of all kinds, in regions of low, middling and high depth."""
    section = read_section(samples_from_paths([shared / "data/breast"])[0].source)
    counts, positions = section.X.astype(np.int64), section.obsm["microns"]
    totals = np.asarray(counts.sum(axis=1)).ravel()
    genes = np.union1d(np.argsort(-counts.max(axis=0).toarray().ravel())[:60], np.arange(60) * 200)
    return cases.Tissue(
        counts[:, genes], totals, np.digitize(totals, np.quantile(totals, [0.3, 0.6])), positions
    )


@pytest.mark.parametrize(("n_samples", "least_power", "most_fdr"), [(500, 0.85, 0.05), (125, 0.3, 0.1)])
def test_generator(n_samples, least_power, most_fdr):
    truth = simulate_networks(n_regions=5, n_genes=250, n_modules=5, n_samples=n_samples, seed=0)
    model = ElemQSearch().fit(truth.X, truth.groups)
    power, fdr = cases.power_and_fdr(truth, model)
    assert power >= least_power
    assert fdr <= most_fdr

    edges = cases.edges_with_stability(truth, model, replicates=5)
    stable = edges["stability"] >= cases.STABLE
    assert stable.mean() > 0.25
    assert edges["true"][stable].mean() >= 0.95 > edges["true"][~stable].mean()


def assert_no_call_in_nine_of_ten(tables):
    assert len(tables) == 10
    assert all(len(table) for table in tables)
    assert sum(cases.calls(table).empty for table in tables) >= 9


def test_regions_drawn_at_random(breast):
    nulls = [cases.random_regions(breast.first_genes(60), seed) for seed in range(10)]
    fits = [(ElemQ().fit(null.values(), null.regions), null.values(), null.regions) for null in nulls]
    assert_no_call_in_nine_of_ten([differential_edges(*fit) for fit in fits])
    assert cases.calls(nulls[0].compare(fits[0][0])).empty


def test_independent_poisson_genes(breast):
    null = cases.independent_poisson(breast, seed=0)
    model = null.search()
    assert cases.edge_count(model) <= 10
    assert cases.calls(null.compare(model)).empty


def test_one_half_thinned(breast):
    null = cases.split_and_thinned(breast, seed=0)
    table = null.compare(null.search())
    assert len(table) > 50
    assert cases.calls(table).empty


def test_lower_expression_is_called_and_flagged_and_rewiring_is_not_flagged():
    flags = cases.flags_by_fate(*cases.weakened_pairs(seed=0))
    assert flags.loc[["rewired", "lowered"], "size"].tolist() == [10, 10]
    assert flags.loc["unchanged", "size"] <= 0.05 * flags["size"].sum()
    assert flags.loc["lowered", "sum"] >= 9
    assert flags.loc["rewired", "sum"] == 0


def test_stray_rna_in_a_far_shallower_region_is_called_and_flagged():
    called, flagged = cases.flags_by_fate(*cases.weakened_pairs(seed=0, stray_rna=True)).loc["diluted"]
    assert called == flagged >= 20


def test_real_regions_do_differ(breast):
    expression = log_normalise(breast.counts, breast.totals).toarray()
    tissue = replace(breast, regions=KMeans(4, random_state=0).fit_predict(expression))
    table = tissue.compare(ElemQ().fit(tissue.values(), tissue.regions))
    assert (~cases.calls(table)["depth_confounded"]).any()


def test_one_network_with_correlated_spots():
    placed, unplaced = [], []
    for seed in range(10):
        X, regions, positions = cases.one_network_in_space(
            side=24, n_genes=40, reach=4, spatial_share=0.7, seed=seed
        )
        model = ElemQ().fit(X, regions)
        placed.append(differential_edges(model, X, regions, positions=positions))
        unplaced.append(differential_edges(model, X, regions))
    assert_no_call_in_nine_of_ten(placed)
    assert sum(cases.calls(table).empty for table in unplaced) <= 2
