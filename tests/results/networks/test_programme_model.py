"""The default networks, from planted counts to hubs, DeltaCon, pictures and GraphML."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse

import svgmrf as sv
from svgmrf.config.settings import Layer, resolve_settings
from svgmrf.demo.mixture import planted_mixture, planted_networks
from svgmrf.errors import InputError
from svgmrf.results.networks.estimates import Estimates, Measured
from svgmrf.results.networks.graph import write_graphs

PAIR = ["gene_a", "gene_b"]


def analysed(adata, **settings):
    adata.var["selected"] = True
    sv.tl.networks(adata, **settings)
    sv.tl.hubs(adata)
    sv.tl.compare(adata)
    return adata


def anew(adata, counts, genes):
    places = {"spatial": adata.obsm["spatial"]}
    return AnnData(sparse.csr_matrix(counts), adata.obs[["region"]], pd.DataFrame(index=genes), obsm=places)


def mixture(**options):
    """Region 3 has a quarter of the reads, and each gene's own level differs between regions."""
    shape = {"spots": 700, "genes": 160, "programmes": 3, "members": 20, "pairs": 10}
    return planted_mixture(**shape, depths=(1, 1, 0.25), own_smoothness=0.3, **options)


@pytest.fixture(scope="module")
def planted():
    """The first programme varies more in region 2. Copy it before you change it."""
    found = mixture(weakened=1.8, seed=1)
    analysed(found.cohort, tf_list=found.programmes[1][:3])
    return found


def test_members_are_tied_to_their_programmes_and_only_coupled_genes_to_each_other(planted):
    members, edges = sv.get.members(planted.cohort), sv.get.edges(planted.cohort)
    for _, own in members.groupby(["region", "programme"])["gene"]:
        assert max(len(set(own) & set(true)) / len(set(own) | set(true)) for true in planted.programmes) > 0.8
    assert members.groupby(["region", "programme"]).ngroups == 9
    assert set(members.query("is_tf")["gene"]) == set(planted.programmes[1][:3])
    for _, own in edges.groupby("region"):
        assert len(set(map(tuple, own[PAIR].to_numpy())) ^ planted.pairs) <= 2
    assert sv.get.network_links(planted.cohort).empty


def test_fewer_reads_raise_the_errors_and_do_not_shrink_the_weights(planted):
    counts, inside = planted.cohort.X.toarray(), (planted.cohort.obs["region"] == "1").to_numpy()
    counts[inside] = np.random.default_rng(0).binomial(counts[inside], 0.25)
    found = []
    for adata in (planted.cohort.copy(), anew(planted.cohort, counts, planted.cohort.var_names)):
        analysed(adata, gamma=0)
        members, edges = (table(adata).query("region == '1'") for table in (sv.get.members, sv.get.edges))
        found.append(
            [
                members["weight"].mean(),
                edges["partial_correlation"].median(),
                edges["standard_error"].median(),
            ]
        )
    assert found[0][1] == pytest.approx(0.6, abs=0.12)
    assert found[1][0] / found[0][0] == pytest.approx(1, abs=0.1)
    # The median of ten pairs has an error of a tenth. Uncorrected, it would fall by half.
    assert found[1][1] / found[0][1] == pytest.approx(1, abs=0.25)
    assert found[1][2] > 1.5 * found[0][2]


def test_the_planted_difference_gives_the_specific_hubs_and_the_pairs_that_differ(planted):
    hubs = sv.get.hubs(planted.cohort).query("is_specific")
    assert len(hubs) >= 5
    assert set(hubs["region"]) == {"2"}
    assert set(hubs["gene"]) <= set(planted.programmes[0])
    assert hubs["programme"].nunique() == 1 and (hubs["programme"] != "").all()
    assert sv.get.deltacon(planted.cohort)["differs"].tolist() == [True, False, True]


def test_a_sure_difference_may_be_too_small_to_be_specific():
    weights = np.array([[0.45, 0.3], [0.7, 0.3], [0.3, -0.3], [-0.7, -0.3], [3, 2]])
    measured = [Measured.from_errors(np.arcsinh(own), np.zeros(5), np.full(5, 99)) for own in weights.T]
    edges, sizes = Estimates.of(np.zeros((5, 2)), ["1", "2"], measured), np.ones(2)
    assert (edges.p_stronger(sizes)[:, 0] < 0.005).all()
    assert edges.is_much_stronger(sizes)[:, 0].tolist() == [False, True, True, True, False]


def test_one_weakened_programme_among_six_makes_its_region_differ():
    adata = planted_mixture(genes=300, pairs=20).cohort
    analysed(adata, links=False, regulators=False)
    assert sv.get.deltacon(adata)["differs"].tolist() == [True, False, True]


def test_regions_that_differ_only_in_depth_and_levels_have_no_specific_hub_and_do_not_differ():
    adata = analysed(mixture(weakened=1, seed=2).cohort)
    assert sv.get.hubs(adata)["is_hub"].sum() > 20
    assert not sv.get.hubs(adata)["is_specific"].any()
    assert not sv.get.deltacon(adata)["differs"].any()
    sv.tl.differential_edges(adata)
    tests = sv.get.differential_edges(adata)
    assert len(tests) >= 27 and tests["adjusted_p"].min() > 0.05


def test_a_region_with_hardly_any_reads_does_not_differ_for_the_edges_that_it_cannot_show():
    adata = planted_mixture(
        spots=300, genes=80, programmes=2, members=15, pairs=3, depths=(1, 0.002), weakened=1
    ).cohort
    assert sv.get.network_summary(analysed(adata))["members"].tolist()[0] >= 25
    assert not sv.get.deltacon(adata)["differs"].any()


def test_centralities_are_those_of_networkx_on_the_graphml(planted, tmp_path):
    write_graphs(planted.cohort, tmp_path)
    graph = nx.read_graphml(tmp_path / "2.graphml")
    summary = sv.get.network_summary(planted.cohort).set_index("region").loc["2"]
    kinds = pd.Series([kind for *_, kind in graph.edges(data="kind")]).value_counts()
    assert kinds.to_dict() == {"member": summary["members"], "pair": summary["edges"]}
    assert graph.nodes["P1"]["name"].startswith("P1 G")
    for *_, edge in graph.edges(data=True):
        edge["bound"] = max(abs(edge["weight"]) - 3 * edge["standard_error"], 0.1 * abs(edge["weight"]))
        edge["length"] = 1 / edge["bound"]
    hubs = sv.get.hubs(planted.cohort).query("region == '2'").set_index("gene")
    expected = {
        "degree": dict(graph.degree(weight="bound")),
        "betweenness": nx.betweenness_centrality(graph, weight="length"),
        "closeness": nx.closeness_centrality(graph, distance="length"),
        "pagerank": nx.pagerank(graph, weight="bound", tol=1e-10, max_iter=1000),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(hubs[name], pd.Series(values)[hubs.index], atol=1e-6)


@pytest.mark.parametrize("q", [1, 2])
def test_strong_fusion_gives_one_network_and_cvxpy_gives_the_same_weights(planted, q):
    adata = planted.cohort.copy()
    sv.tl.networks(adata, q=q, gamma=1e6)
    assert sv.get.members(adata).groupby("gene")["weight"].agg(np.ptp).max() < 1e-3
    found = []
    for solver in ("numba", "cvxpy"):
        sv.tl.networks(adata, q=q, gamma=1, solver=solver)
        found.append(sv.get.members(adata).set_index(["region", "gene", "programme"])["weight"].sort_index())
    pd.testing.assert_series_equal(*found, atol=1e-5)


def test_neither_the_seed_nor_the_order_of_the_spots_changes_the_networks(planted):
    adata = planted.cohort[np.random.default_rng(0).permutation(planted.cohort.n_obs)].copy()
    analysed(adata, tf_list=planted.programmes[1][:3], random_state=7)
    for table in (sv.get.members, sv.get.edges, sv.get.deltacon):
        pd.testing.assert_frame_equal(table(adata), table(planted.cohort), atol=1e-3)


def test_the_further_steps_and_every_picture_take_these_networks(planted):
    adata = planted.cohort.copy()
    sv.tl.stability(adata, refits=3)
    sv.tl.deltacon_scale(adata, refits=2, shuffles=1)
    sv.tl.tf_networks(adata, tf_list=planted.programmes[1][:3])
    assert len(sv.get.stability(adata)) == len(sv.get.edges(adata))
    assert sv.get.stability(adata)["stability"].median() >= 0.8
    scale = sv.get.deltacon_scale(adata).query("region_a == '2' or region_b == '2'")
    similarity = scale.groupby("kind")["similarity"].mean()
    assert similarity["different_region_halves"] < similarity["same_region_halves"]
    assert len(sv.get.tf_edges(adata).query("kind == 'member'")) == 9
    assert len(sv.get.base_network(adata).query("kind == 'member'")) >= 50

    (axes,) = sv.pl.networks(adata, region="2").axes
    marked = {text.get_text() for text in axes.texts if text.get_bbox_patch()}
    assert len(marked) == 5 and marked <= set(planted.programmes[0])
    assert {"P1", "P2", "P3"} <= {text.get_text().split()[0] for text in axes.texts}
    assert set(planted.programmes[1][:3]) < {
        text.get_text() for text in sv.pl.tf_networks(adata).axes[0].texts
    }
    assert len(sv.pl.base_network(adata).axes[0].patches) == 3


def test_a_network_of_genes_is_not_taken_for_a_programme_and_is_found_as_well_as_by_the_paper():
    adata, truth = planted_networks(spots=800, genes=80, links=1)
    scores = {}
    for model in ("genes", "programmes"):
        analysed(adata, model=model, weights="uniform", direct_edges=False)
        found = set(map(tuple, sv.get.edges(adata)[["region", *PAIR]].to_numpy()))
        scores[model] = 2 * len(found & truth) / (len(found) + len(truth))
    assert len(sv.get.programmes(adata)) > 0
    assert scores["programmes"] >= max(scores["genes"], 0.7)
    assert sv.get.deltacon(adata)["differs"].all()


def test_a_gene_that_a_region_lacks_has_no_edge_there_and_one_named_as_a_programme_stays_apart(
    planted, tmp_path
):
    lacking, renamed = planted.programmes[2][:2]
    counts = planted.cohort.X.toarray()
    counts[np.ix_(planted.cohort.obs["region"] == "1", planted.cohort.var_names == lacking)] = 0
    names = planted.cohort.var_names.str.replace(renamed, "P1").str.replace(
        planted.programmes[2][2], "</a>\x01"
    )
    adata = anew(planted.cohort, counts, names)
    members = sv.get.members(analysed(adata))
    assert set(members.loc[members["gene"] == lacking, "region"]) == {"2", "3"}
    write_graphs(adata, tmp_path)
    kinds = dict(nx.read_graphml(tmp_path / "1.graphml").nodes(data="kind"))
    assert (kinds["P1"], kinds["P1 (gene)"], kinds["</a>\ufffd"]) == ("programme", "gene", "gene")


def test_networks_of_other_regions_leave_the_first_programmes_and_networks_alone(planted):
    adata = planted.cohort.copy()
    adata.obs["one"] = "all"
    analysed(adata, groupby="one", key_added="whole")
    assert set(sv.get.members(adata)["region"]) == {"all"}
    assert sv.get.deltacon(adata).empty and not sv.get.hubs(adata)["is_specific"].any()
    pd.testing.assert_frame_equal(sv.get.members(adata, key="networks"), sv.get.members(planted.cohort))


@pytest.mark.parametrize(
    ("given", "model", "refits"),
    [
        ({}, "programmes", False),
        ({"network.gamma": 1, "network.selection": "heldout"}, "programmes", False),
        ({"stability.refits": 3}, "programmes", True),
        ({"network.selection": "ebic"}, "genes", True),
        ({"network.sign_screen": False, "stability.enabled": False}, "genes", False),
        ({"programmes.enabled": False}, "genes", True),
    ],
)
def test_a_setting_of_the_papers_model_brings_that_model(given, model, refits, tmp_path):
    settings = resolve_settings([Layer(given, "the config", tmp_path)])
    assert (settings["network"]["model"], settings["stability"]["enabled"]) == (model, refits)


def test_a_penalty_of_the_papers_model_is_used_or_refused(ours):
    with pytest.raises(InputError, match=r"network\.mu"):
        sv.tl.networks(ours, model="programmes", mu=0.2)
    sv.tl.networks(ours, mu=0.2, gamma=0.05, nu=0.1, weights="uniform")
    assert sv.get.selection(ours).query("chosen")["mu"].tolist() == [0.2]
    assert sv.get.members(ours).empty
