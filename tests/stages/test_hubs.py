import networkx as nx
import numpy as np
import pandas as pd
import pytest

from svgmrf.stages.hubs import centralities, find_hubs, hub_table, hubless_regions

RULE = {"top_fraction": 0.1, "min_edges": 10}


def as_edges(graph, region="1"):
    return pd.DataFrame(
        [(region, str(a), str(b)) for a, b in graph.edges], columns=["region", "gene_a", "gene_b"]
    )


def star(centre, region):
    return as_edges(nx.star_graph([centre, *(f"leaf{number}" for number in range(12))]), region)


@pytest.mark.parametrize("seed", range(3))
def test_centralities_agree_with_networkx_on_a_disconnected_graph(seed):
    graph = nx.disjoint_union_all([nx.barabasi_albert_graph(30, 2, seed), nx.path_graph(4), nx.path_graph(2)])
    graph = nx.relabel_nodes(graph, str)
    eigenvector = {}
    for members in map(list, nx.connected_components(graph)):
        values, vectors = np.linalg.eigh(nx.to_numpy_array(graph, members))
        eigenvector |= zip(members, values[-1] * abs(vectors[:, -1]) / abs(vectors[:, -1]).max(), strict=True)
    expected = pd.DataFrame(
        {
            "degree": dict(graph.degree),
            "betweenness": nx.betweenness_centrality(graph),
            "closeness": nx.closeness_centrality(graph),
            "eigenvector": pd.Series(eigenvector) / max(eigenvector.values()),
            "pagerank": nx.pagerank(graph, tol=1e-12, max_iter=1000),
        }
    )
    found = centralities(as_edges(graph))
    np.testing.assert_allclose(found, expected.loc[found.index], atol=1e-7)


def test_only_genes_that_stand_out_are_hubs_and_a_shared_hub_is_not_specific():
    ring, small = as_edges(nx.cycle_graph(30), "ring"), as_edges(nx.star_graph(4), "small")
    hubs = find_hubs(pd.concat([star("A", "1"), star("A", "2"), star("B", "3"), ring, small]), **RULE)
    called = hubs.loc[hubs["is_hub"], ["region", "gene", "hub_regions", "is_specific"]].to_numpy().tolist()
    assert called == [["1", "A", 2, False], ["2", "A", 2, False], ["3", "B", 1, True]]

    summary = pd.DataFrame({"region": ["1", "small", "none"], "unique_edges": [12, 4, 0]})
    regions, (warning,) = hubless_regions(hubs, summary, min_edges=10)
    assert regions == ["small", "none"]
    assert "region small has 4, region none has 0" in warning


def test_hub_stability_counts_refits_of_the_same_region():
    refits = [star("A", "1"), star("A", "2"), star("B", "1"), star("A", "1").iloc[:0]]
    hubs = hub_table(star("A", "1"), refits, {"A"}, **RULE).set_index("gene")
    assert hubs.loc["A", ["stability", "is_tf"]].tolist() == [0.25, True]
    assert hubs.loc["leaf0", ["stability", "is_tf"]].tolist() == [0, False]
