import networkx as nx
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse, stats

from svgmrf.results.hubs.ranking import (
    centralities,
    find_hubs,
    hub_table,
    hubless_regions,
    region_means,
    with_hub_scores,
)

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


@pytest.mark.parametrize("seed", range(3))
def test_the_hub_score_ranks_planted_hubs_first_and_ignores_abundance(seed):
    """Each edge is seen more often the more counts its genes have. Five hubs have eight times the edges."""
    rng = np.random.default_rng(seed)
    genes, planted = [f"g{number}" for number in range(600)], [150, 250, 350, 450, 550]
    pull = np.geomspace(0.03, 0.35, 600)
    pull[planted] *= 8
    first, second = np.nonzero(np.triu(rng.random((600, 600)) < np.outer(pull, pull), 1))
    edges = pd.DataFrame({"region": "1", "gene_a": np.take(genes, first), "gene_b": np.take(genes, second)})
    edges["partial_correlation"] = rng.normal(0, 0.1, len(edges))
    means = pd.DataFrame({"1": np.geomspace(0.1, 50, 600)}, index=genes)

    hubs = with_hub_scores(find_hubs(edges, **RULE), edges, means)

    assert stats.spearmanr(hubs["degree"], hubs["mean_count"])[0] > 0.8
    assert abs(stats.spearmanr(hubs["hub_score"], hubs["mean_count"])[0]) < 0.1
    best = [set(hubs.nlargest(5, column)["gene"]) for column in ("hub_percentile", "degree")]
    assert best[0] == set(np.take(genes, planted)) != best[1]


@pytest.mark.parametrize("leaves", [0, 1, 3, 12])
def test_the_centre_of_a_small_star_scores_highest_even_if_it_is_the_most_abundant(leaves):
    edges = star("A", "1").head(leaves).assign(partial_correlation=0.2)
    means = pd.DataFrame({"1": np.arange(13.0)}, index=[*(f"leaf{number}" for number in range(12)), "A"])
    scores = with_hub_scores(find_hubs(edges, **RULE), edges, means).set_index("gene")["hub_score"]
    assert len(scores) == leaves + bool(leaves)
    assert leaves == 0 or scores["A"] == scores.max()


def test_region_means_count_only_the_spots_given():
    counts = np.random.default_rng(0).poisson(2, (6000, 3))
    cohort = AnnData(sparse.csr_matrix(counts), var=pd.DataFrame({"gene": list("abc")}, index=list("xyz")))
    rows = np.arange(1, 6000, 7)
    regions = np.where(rows % 3, "10", "2")
    expected = pd.DataFrame(counts[rows], columns=list("abc")).groupby(regions).mean().T
    pd.testing.assert_frame_equal(region_means(cohort, rows, regions), expected)
