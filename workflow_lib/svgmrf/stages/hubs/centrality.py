"""Five centralities that stay meaningful in disconnected networks."""

from itertools import chain

import igraph
import numpy as np
import pandas as pd

from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.tables.edges import to_igraph

# Genes in equivalent places must tie, whatever the rounding in the iterative measures.
DIGITS = 9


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


def _eigenvector(graph: igraph.Graph, components: igraph.VertexClustering) -> np.ndarray:
    """Each component's own eigenvector with a peak of 1, times its eigenvalue over the largest."""
    scores = np.zeros(graph.vcount())
    for members in components:
        vector, eigenvalue = graph.subgraph(members).eigenvector_centrality(return_eigenvalue=True)
        scores[members] = eigenvalue * np.array(vector)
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
