import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from svgmrf.results.comparison.differential_edges.step import no_difference_warnings
from svgmrf.results.comparison.step import base_network, comparison_warnings, degree_distribution
from svgmrf.results.hubs.tf_networks import laid_out_edges as tf_networks
from svgmrf.results.networks.fit import fit_warnings
from svgmrf.results.networks.refits.step import fragility_warnings
from svgmrf.tables.edges import edge_table
from svgmrf.tables.region_pairs import pair_matrix, pair_table


@pytest.fixture
def edges():
    first = [[4, -1, 0], [-1, 1, 0.6], [0, 0.6, 1]]
    second = [[1, -0.3, 0], [-0.3, 1, 0], [0, 0, 1]]
    matrices = [sparse.csr_matrix(first), sparse.csr_matrix(second)]
    return edge_table(["10", "2"], ["Z", "A", "M"], matrices).assign(kind="pair")


def test_edges_have_partial_correlations_and_know_who_shares_them(edges):
    assert edges.drop(columns=["precision", "kind"]).to_numpy().tolist() == [
        ["2", "A", "Z", 0.3, False, 2],
        ["10", "A", "M", -0.6, True, 1],
        ["10", "A", "Z", 0.5, False, 2],
    ]
    assert base_network(edges, 2).to_numpy().tolist() == [["A", "Z", "pair", 0.4]]
    assert degree_distribution(edges).to_numpy().tolist() == [["2", 1, 2], ["10", 1, 2], ["10", 2, 1]]


def test_tf_networks_keep_the_strongest_tf_edges_and_give_a_gene_one_place(edges):
    assert tf_networks(edges, {"A"}, n_edges=1, seed=0)["gene_b"].tolist() == ["Z", "M"]
    assert tf_networks(edges, {"M"}, n_edges=9, seed=0)["b_is_tf"].tolist() == [True]
    assert tf_networks(edges, set(), n_edges=9, seed=0).empty
    laid_out = tf_networks(edges, {"A"}, n_edges=9, seed=0)
    assert laid_out.query("region == '10'")[["x_a", "y_a"]].nunique().tolist() == [1, 1]
    pd.testing.assert_frame_equal(laid_out, tf_networks(edges, {"A"}, n_edges=9, seed=0))


@pytest.mark.parametrize(
    ("depth", "spots", "shared_only", "expected"),
    [
        (1100, 120, False, ""),
        (2500, 120, False, "depth"),
        (1100, 400, False, "size"),
        (1100, 120, True, "one network"),
    ],
)
def test_a_comparison_warns_of_what_could_explain_it(edges, depth, spots, shared_only, expected):
    summary = pd.DataFrame(
        {"region": ["2", "10"], "median_counts": [1000, depth], "spots": [100, spots], "edges": [1, 2]}
    )
    warnings = comparison_warnings(edges[~edges["unique"]] if shared_only else edges, summary)
    assert [expected in warning for warning in warnings] == ([True] if expected else [])


def test_one_poor_region_among_many_does_not_hide_that_the_rest_share_a_network():
    summary = pd.DataFrame({"region": range(10), "median_counts": 1000, "spots": 100, "edges": 2})
    (warning,) = comparison_warnings(pd.DataFrame({"n_regions": [10] * 10 + [9] * 9}), summary)
    assert "one network for all regions: 95%" in warning


def test_no_significant_difference_is_said_plainly():
    tests = pd.DataFrame({"adjusted_p": [0.04, 0.5]})
    assert no_difference_warnings(tests, alpha=0.05) == []
    assert "one network for all" in no_difference_warnings(tests, alpha=0.01)[0]


def test_mostly_fragile_edges_are_said_plainly():
    stability = pd.DataFrame({"stability": [0.8, 0.5, 0.5, 0.1, 0.0]})
    assert "Only 1 of 5" in fragility_warnings(stability, threshold=0.8)[0]
    assert fragility_warnings(stability, threshold=0.5) == []
    assert fragility_warnings(stability.iloc[:0], threshold=0.8) == []


def test_a_fit_warns_when_empty_indefinite_or_weak():
    summary = pd.DataFrame({"region": ["a", "b"], "edges": [5, 7], "positive_definite": True})
    assert fit_warnings(summary, 0.02) == []
    empty, indefinite, weak = fit_warnings(
        summary.assign(edges=[0, 7], positive_definite=[True, False]), 0.001
    )
    assert "no edge in region a" in empty
    assert "not positive definite in region b" in indefinite
    assert "0.10%" in weak


def test_weights_return_from_their_table_in_the_estimators_order():
    labels, weights = ["1", "10", "2"], np.array([[0, 1, 2], [1, 0, 3], [2, 3, 0]])
    table = pair_table(weights, labels, "weight")
    assert table.to_numpy().tolist() == [["1", "2", 2], ["1", "10", 1], ["2", "10", 3]]
    np.testing.assert_array_equal(pair_matrix(table, labels, "weight"), weights)
