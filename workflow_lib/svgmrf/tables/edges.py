"""From precision matrices to the table of edges, and from that table to graphs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.tissue.spots import display_order

if TYPE_CHECKING:
    import igraph

PAIR = ["gene_a", "gene_b"]


def edge_table(
    labels: Sequence[str], genes: Sequence[str], precisions: Sequence[sparse.spmatrix]
) -> pd.DataFrame:
    """Each edge of each region once, strongest first, with `gene_a` before `gene_b` as text."""
    names, ranks = np.unique(np.array(genes, dtype=object), return_inverse=True)
    by_label = dict(zip(labels, precisions, strict=True))
    edges = pd.concat([_region_edges(label, ranks, by_label[label]) for label in display_order(labels)])
    edges = edges.reset_index(drop=True)
    n_regions = edges.groupby(PAIR)["region"].transform("size")
    return edges.assign(
        **{end: names[edges[end]] for end in PAIR}, unique=n_regions == 1, n_regions=n_regions
    )


def _region_edges(label: str, ranks: np.ndarray, precision: sparse.spmatrix) -> pd.DataFrame:
    """Genes are given by the `ranks` of their names, which sort faster."""
    upper = sparse.triu(precision, k=1, format="coo")
    upper.eliminate_zeros()
    diagonal = precision.diagonal()
    scale = np.sqrt(diagonal[upper.row] * diagonal[upper.col])
    first, second = np.sort([ranks[upper.row], ranks[upper.col]], axis=0)
    partial = np.divide(-upper.data, scale, out=np.full(upper.nnz, np.nan), where=scale > 0)
    order = np.lexsort((second, first, -np.abs(partial)))
    return pd.DataFrame(
        {
            "region": np.full(upper.nnz, label, dtype=object),
            "gene_a": first[order],
            "gene_b": second[order],
            "precision": upper.data[order],
            "partial_correlation": partial[order],
        }
    )


def strongest_first(edges: pd.DataFrame) -> pd.DataFrame:
    ordered = edges.sort_values(PAIR)
    return ordered.sort_values("partial_correlation", key=abs, ascending=False, kind="stable")


def gene_degrees(edges: pd.DataFrame) -> pd.Series:
    return pd.concat([edges["gene_a"], edges["gene_b"]]).value_counts()


def to_igraph(edges: pd.DataFrame) -> "igraph.Graph":
    """The connected genes in alphabetical order, as the vertex attribute `name`."""
    import igraph

    ends, genes = pd.factorize(edges[PAIR].to_numpy().ravel(), sort=True)
    return igraph.Graph(len(genes), ends.reshape(-1, 2).tolist(), vertex_attrs={"name": list(genes)})
