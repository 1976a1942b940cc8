"""From counts, through the search for programmes, to tables, graphs and pictures."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import svgmrf as sv
from benchmarks.links import significant, with_links
from svgmrf.demo.linked_programmes import REWIRED, SHARED, planted_cells, planted_links, planted_patients
from svgmrf.errors import InputError
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.links.graphs import write_link_graphs


def test_shared_and_rewired_links_come_back(rewired):
    assert set(SHARED) <= set(significant(rewired, sv.get.links(rewired.adata))) <= {*SHARED, *REWIRED}
    differences = sv.get.differential_links(rewired.adata)
    assert sorted(significant(rewired, differences)) == REWIRED
    assert differences.head(4)["difference"].to_numpy() == pytest.approx(0.37, abs=0.15)
    assert sorted(significant(rewired, sv.get.region_links(rewired.adata).query("region == '2'"))) == SHARED


def test_the_order_of_rows_changes_nothing(rewired):
    shuffled = rewired.adata[np.random.default_rng(0).permutation(rewired.adata.n_obs)].copy()
    sv.tl.links(shuffled)
    for table in (sv.get.region_links, sv.get.differential_links, sv.get.link_fits):
        pd.testing.assert_frame_equal(table(shuffled), table(rewired.adata))


def test_links_need_programmes_that_still_fit(rewired):
    with pytest.raises(InputError, match=r"sv\.tl\.programmes"):
        sv.tl.links(planted_links(spots=100).adata)
    changed = rewired.adata.copy()
    changed.obs["region"] = "one"
    with pytest.raises(InputError, match=r"sv\.tl\.programmes"):
        sv.tl.links(changed)


def test_a_tissue_with_no_programme_has_empty_tables_and_says_so():
    adata = with_links(planted_links(spots=300, programmes=0, outside=40).adata)
    sv.tl.signals(adata, pairs=pd.DataFrame({"ligand": ["G0001"], "receptor": ["G0002"]}))
    assert sv.get.links(adata).empty and sv.get.signals(adata).empty
    assert {*PAIR, "difference", "adjusted_p"} <= set(sv.get.differential_links(adata))
    assert "No two programmes" in sv.pl.links(adata).axes[0].texts[0].get_text()


@pytest.mark.parametrize("spill", [0, 0.1])
def test_two_cell_types_that_gather_are_the_only_positive_link(spill):
    planted = planted_cells(cells=4000, spill=spill, outside=30, seed=1)
    assert significant(planted, sv.get.links(with_links(planted.adata)).query("partial > 0")) == [(0, 1)]


def test_a_link_that_one_condition_lost_is_found_and_lower_depth_loses_none():
    planted = planted_patients(SHARED[:1], spots=300, treated_reads=600, seed=2)
    adata = with_links(planted.adata)
    adata.obs["donor"] = "D" + adata.obs["patient"].str[-1]
    for column, paired in (("patient", False), ("donor", True)):
        sv.tl.patients(adata, patient_key=column)
        tests = sv.get.link_tests(adata)
        assert significant(planted, tests) == SHARED[:1]
        assert tests.loc[0, ["condition_a", "patients_a", "paired"]].tolist() == ["control", 6, paired]
        assert tests.loc[0, "difference"] == pytest.approx(0.35, abs=0.15)
    assert len(sv.pl.link_tests(adata).axes[0].collections[1].get_offsets()) == 12


def test_the_networks_have_the_fitted_links_and_the_picture_marks_those_that_differ(rewired):
    adata = sv.tl.networks(rewired.adata, copy=True)
    fitted = sv.get.region_links(adata).query("fitted != 0").set_index(["region", *PAIR])["fitted"]
    links = sv.get.network_links(adata).set_index(["region", *PAIR])
    pd.testing.assert_series_equal(links["weight"].sort_index(), fitted.sort_index(), check_names=False)
    assert links.query("abs(weight) > 0.2").groupby("region").size().tolist() == [8, 4]
    assert links.groupby("region")["specific"].sum().tolist() == [4, 0]
    for axes, marked in zip(sv.pl.links(adata, region=["1", "2"]).axes, (4, 0), strict=True):
        assert len(axes.texts) == 10
        assert len(axes.collections[0].get_segments()) == marked


def test_graphml_holds_the_significant_links_of_each_region(rewired, tmp_path):
    write_link_graphs(rewired.adata, tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {"whole_tissue", "region_1", "region_2"}
    graph = nx.read_graphml(tmp_path / "region_2.graphml")
    links = sv.get.region_links(rewired.adata).query("region == '2' and adjusted_p < 0.05")
    assert (len(graph), graph.number_of_edges()) == (10, 4)
    assert [graph.edges[a, b]["partial"] for a, b in links[PAIR].to_numpy()] == links["partial"].tolist()
    assert graph.nodes["P1"]["name"].startswith("P1 G")
