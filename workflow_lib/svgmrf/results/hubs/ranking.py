"""Hub genes: by the paper's five centralities, and by a score that allows for abundance.

The centralities stay meaningful in disconnected networks. The score is there because counting noise hides
the edges of a gene with few counts.
"""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from itertools import chain

import igraph
import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.results.hubs import CENTRALITIES
from svgmrf.results.networks.graph import programmes_in
from svgmrf.tables.edges import PAIR, to_igraph
from svgmrf.tissue.counts import row_chunks

# Genes in equivalent places must tie, whatever the rounding in the iterative measures.
DIGITS = 9
_HIGHEST_POWER = 3
_GENES_PER_POWER = 30
# With fewer genes the trend would pass through most of them.
_LEAST_GENES_FOR_A_TREND = 8
# The lower bound of a weight lies this many standard errors below it, and keeps this share of it.
_ERRORS, _LEAST_SHARE = 3, 0.1
# A gene of no programme is specific by this many of its edges.
_SPECIFIC_EDGES = 3


def _top_measures(measures: pd.DataFrame, top_fraction: float) -> pd.Series:
    """By how many measures a gene is in the top share. A tie across the cut-off is left out whole."""
    places = math.ceil(round(top_fraction * len(measures), DIGITS))
    return (measures.rank(ascending=False, method="max") <= places).sum(axis=1)


def find_hubs(
    edges: pd.DataFrame,
    *,
    top_fraction: float,
    min_edges: int,
    measure: Callable[[pd.DataFrame], pd.DataFrame] | None = None,
) -> pd.DataFrame:
    """One row for each connected gene of each region in `edges`. By default, by the unweighted measures."""
    tables = []
    for region, own in edges.groupby("region", sort=False, observed=True):
        measures = (measure or centralities)(own)
        percentiles = (100 * measures.rank(pct=True)).add_suffix("_percentile")
        top = _top_measures(measures, top_fraction) * (len(own) >= min_edges)
        table = measures.join(percentiles).assign(top_measures=top).reset_index().assign(region=region)
        tables.append(
            table.sort_values(["top_measures", "degree", "pagerank"], ascending=False, kind="stable")
        )
    columns = [
        "region",
        "gene",
        *CENTRALITIES,
        *(f"{name}_percentile" for name in CENTRALITIES),
        "top_measures",
    ]
    hubs = pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    hubs["is_hub"] = hubs["top_measures"] > 0
    hubs["hub_regions"] = hubs.groupby("gene")["is_hub"].transform("sum")
    hubs["is_specific"] = hubs["is_hub"] & (hubs["hub_regions"] == 1)
    return hubs


def hub_table(
    edges: pd.DataFrame,
    refits: Sequence[pd.DataFrame],
    factors: Collection[str],
    *,
    top_fraction: float,
    min_edges: int,
) -> pd.DataFrame:
    """`find_hubs`, with `is_tf` and `stability`: the share of `refits` in which the gene is a hub there."""
    hubs = find_hubs(edges, top_fraction=top_fraction, min_edges=min_edges)
    returns = Counter(
        (region, gene)
        for refit in refits
        for region, own in refit.groupby("region", observed=True)
        if len(own) >= min_edges
        for top in [_top_measures(centralities(own), top_fraction)]
        for gene in top.index[top > 0]
    )
    times = np.array([returns[place] for place in zip(hubs["region"], hubs["gene"], strict=True)])
    return hubs.assign(is_tf=hubs["gene"].isin(factors), stability=times / len(refits) if refits else np.nan)


def with_tests(hubs: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """With `programme`, `adjusted_p` and `is_specific`, from each edge's test of being stronger there.

    A gene of several programmes gets that of its specific tie, or else of its strongest.
    """
    ties, pairs = (tests[tests["kind"] == kind] for kind in ("member", "pair"))
    ties = ties.sort_values("specific", ascending=False, kind="stable")
    ties = ties.rename(columns={"a": "gene", "b": "programme"}).drop(columns="kind")
    ends = pairs.melt(["region", "adjusted_p", "specific"], ["a", "b"], value_name="gene")
    ends = ends.drop(columns="variable").sort_values(["specific", "adjusted_p"], ascending=[False, True])
    untied = ends.groupby(["region", "gene"]).nth(_SPECIFIC_EDGES - 1)
    hubs = hubs.merge(pd.concat([ties, untied]).drop_duplicates(["region", "gene"]), how="left")
    specific = hubs.pop("specific").eq(True)
    return hubs.assign(is_specific=hubs["is_hub"] & specific)


def hubless_regions(
    hubs: pd.DataFrame, summary: pd.DataFrame, *, min_edges: int
) -> tuple[list[str], list[str]]:
    """The regions with no hub among their unique edges, and the warning that says why."""
    without = summary[~summary["region"].isin(hubs.loc[hubs["is_hub"], "region"])]
    if without.empty:
        return [], []
    listed = ", ".join(f"region {row.region} has {row.unique_edges:,}" for row in without.itertuples())
    warning = (
        f"Some regions have too few unique edges for hubs, and so no GO terms: {listed}. Hubs take "
        f"{min_edges} edges, and a gene that stands out. The hubs of whole networks are given apart."
    )
    return without["region"].tolist(), [warning]


def centralities(edges: pd.DataFrame) -> pd.DataFrame:
    """The five measures of each connected gene, on the unweighted graph."""
    graph = to_igraph(edges)
    size, degree = graph.vcount(), np.array(graph.degree())
    components = graph.connected_components()
    reach = np.array(components.sizes())[components.membership] - 1
    neighbours = np.fromiter(chain.from_iterable(graph.get_adjlist()), np.uint32)
    between, distances = _shortest_paths(np.append(0, degree.cumsum()).astype(np.uint32), neighbours)
    measures = {
        "degree": degree,
        "betweenness": between / max((size - 1) * (size - 2), 2),
        # Wasserman and Faust: without the share reached, an isolated pair would rank first.
        "closeness": reach / distances * reach / (size - 1),
        "eigenvector": _eigenvector(graph, components),
        "pagerank": graph.pagerank(),
    }
    return pd.DataFrame(measures, index=pd.Index(graph.vs["name"], name="gene")).round(DIGITS)


def weighted_centralities(edges: pd.DataFrame) -> pd.DataFrame:
    """The five measures of each gene, in rows of `all_edges`. A path's length is the sum of 1 / weight.

    An edge counts with a lower bound of its weight, or faint genes would lead by chance.
    """
    graph, size = to_igraph(edges), edges["partial_correlation"].abs().to_numpy()
    graph.es["weight"] = weights = np.maximum(
        size - _ERRORS * edges["standard_error"].to_numpy(), _LEAST_SHARE * size
    )
    components, others = graph.connected_components(), graph.vcount() - 1
    reach = np.array(components.sizes())[components.membership] - 1
    measures = {
        "degree": graph.strength(weights="weight"),
        "betweenness": np.array(graph.betweenness(weights=1 / weights)) / max(others * (others - 1) / 2, 1),
        "closeness": np.array(graph.closeness(weights=1 / weights)) * reach / others,
        "eigenvector": _eigenvector(graph, components, "weight"),
        "pagerank": graph.pagerank(weights="weight"),
    }
    table = pd.DataFrame(measures, index=pd.Index(graph.vs["name"], name="gene"))
    return table.drop(programmes_in(edges)).round(DIGITS)


def _eigenvector(
    graph: igraph.Graph, components: igraph.VertexClustering, weights: str | None = None
) -> np.ndarray:
    """Each component's own eigenvector with a peak of 1, times its eigenvalue over the largest."""
    scores = np.zeros(graph.vcount())
    for members in components:
        # igraph takes the small values at the end of a weak edge for a sign of a disconnected graph.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            vector, eigenvalue = graph.subgraph(members).eigenvector_centrality(
                weights=weights, return_eigenvalue=True
            )
        scores[members] = eigenvalue * np.abs(vector)  # rounding gives a zero either sign, by chance
    return scores / scores.max()


@compiled
def _shortest_paths(starts: np.ndarray, neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each gene's betweenness over ordered pairs (Brandes), and the sum of its distances.

    One search gives both, in a third of igraph's time; with the refits, a run has some 400 graphs.
    """
    size = len(starts) - 1
    between, distances = np.zeros(size), np.zeros(size)
    depth, queue = np.empty(size, np.int32), np.empty(size + 1, np.uint32)
    paths, share = np.empty(size), np.empty(size)
    steps = np.empty((len(neighbours) + 1, 2), np.uint32)
    for source in range(size):
        depth[:], paths[:], share[:] = size, 0.0, 0.0
        queue[0], depth[source], paths[source] = source, 0, 1.0
        head, tail, n_steps = 0, 1, 0
        while head < tail:
            gene, head = queue[head], head + 1
            below = depth[gene] + 1
            distances[source] += depth[gene]
            # Written always and kept by counting, since these branches cannot be predicted.
            for at in range(starts[gene], starts[gene + 1]):
                other = neighbours[at]
                known = depth[other]
                queue[tail], steps[n_steps, 0], steps[n_steps, 1] = other, gene, other
                tail += known == size
                n_steps += known >= below
                depth[other] = min(known, below)
        for at in range(n_steps):
            paths[steps[at, 1]] += paths[steps[at, 0]]
        for at in range(tail):
            paths[queue[at]] = 1 / paths[queue[at]]
        for at in range(n_steps - 1, -1, -1):
            share[steps[at, 0]] += paths[steps[at, 1]] + share[steps[at, 1]]
        for at in range(1, tail):
            between[queue[at]] += share[queue[at]] / paths[queue[at]]
    return between, distances


def region_means(cohort: AnnData, rows: np.ndarray, regions: np.ndarray) -> pd.DataFrame:
    """Genes × regions: the mean count a spot. `regions` labels the ascending `rows`."""
    labels, codes, sizes = np.unique(regions, return_inverse=True, return_counts=True)
    sums = np.zeros((cohort.n_vars, len(labels)))
    for own, counts in row_chunks(cohort, rows):
        sums += sparse.csc_matrix(counts.T) @ np.eye(len(labels))[codes[np.searchsorted(rows, own)]]
    return pd.DataFrame(sums / sizes, index=cohort.var["gene"].astype(str).to_numpy(), columns=labels)


def with_hub_scores(hubs: pd.DataFrame, edges: pd.DataFrame, means: pd.DataFrame) -> pd.DataFrame:
    """The table of `find_hubs` on these `edges`, with `mean_count`, `hub_score` and `hub_percentile`.

    The score is log2 of a gene's degree over the usual degree of that region's genes of like abundance.
    """
    mean_count, score = np.empty((2, len(hubs)))
    in_tissue = means.mean(axis=1)
    for region, rows in hubs.groupby("region", observed=True).indices.items():
        genes = hubs["gene"].to_numpy(str)[rows]
        mean_count[rows] = means[str(region)].reindex(genes, fill_value=0)
        abundance = pd.DataFrame(
            {"region": mean_count[rows], "tissue": in_tissue.reindex(genes, fill_value=0).to_numpy()}
        )
        score[rows] = _beyond_trend(_log_degrees(edges[edges["region"] == region], genes), abundance)
    scored = hubs.assign(mean_count=mean_count, hub_score=score.round(DIGITS))
    return scored.assign(
        hub_percentile=100 * scored.groupby("region", observed=True)["hub_score"].rank(pct=True)
    )


def _log_degrees(edges: pd.DataFrame, genes: np.ndarray) -> np.ndarray:
    """Genes of one degree are spread over half an edge either way, by the strength of their edges.

    Most genes have an edge or two. Left tied, they would be ranked by their scarcity alone.
    """
    sizes = pd.Series(np.repeat(edges["partial_correlation"].abs().to_numpy(), 2))
    by_gene = sizes.groupby(edges[PAIR].to_numpy(str).ravel())
    degree, strength = by_gene.size()[genes], by_gene.sum()[genes].round(DIGITS)
    peers = strength.groupby(degree)
    return np.log2(degree - 0.5 + (peers.rank() - 0.5) / peers.transform("size")).to_numpy()


def _beyond_trend(values: np.ndarray, abundance: pd.DataFrame) -> np.ndarray:
    """Residuals on a polynomial in the rank of the region's mean, and a line in that of the tissue's."""
    if len(values) < _LEAST_GENES_FOR_A_TREND:
        return values - values.mean()
    ranks = abundance.rank(pct=True) - 0.5
    terms = np.vander(ranks["region"], 1 + np.clip(len(values) // _GENES_PER_POWER, 1, _HIGHEST_POWER))
    if len(values) >= _GENES_PER_POWER:
        terms = np.column_stack([terms, ranks["tissue"]])
    return values - terms @ np.linalg.lstsq(terms, values)[0]
