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
    names = np.array(genes, dtype=object)
    by_label = dict(zip(labels, precisions, strict=True))
    edges = pd.concat([_region_edges(label, names, by_label[label]) for label in display_order(labels)])
    edges = edges.reset_index(drop=True)
    n_regions = edges.groupby(PAIR)["region"].transform("size")
    return edges.assign(unique=n_regions == 1, n_regions=n_regions)


def _region_edges(label: str, names: np.ndarray, precision: sparse.spmatrix) -> pd.DataFrame:
    upper = sparse.triu(precision, k=1, format="coo")
    upper.eliminate_zeros()
    diagonal = precision.diagonal()
    scale = np.sqrt(diagonal[upper.row] * diagonal[upper.col])
    first, second = names[upper.row], names[upper.col]
    edges = pd.DataFrame(
        {
            "region": np.full(upper.nnz, label, dtype=object),
            "gene_a": np.minimum(first, second),
            "gene_b": np.maximum(first, second),
            "precision": upper.data,
            "partial_correlation": np.divide(
                -upper.data, scale, out=np.full(upper.nnz, np.nan), where=scale > 0
            ),
        }
    )
    return strongest_first(edges)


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
