"""Each region's strongest transcription-factor edges, laid out by Davidson-Harel."""

import random
from collections.abc import Collection

import igraph
import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.gene_lists import GeneList, network_factors
from svgmrf.results.networks.graph import all_edges
from svgmrf.results.networks.joint_fit import has_programmes
from svgmrf.tables.edges import PAIR, strongest_first, to_igraph

_PLACES = ["x_a", "y_a", "x_b", "y_b"]


@tool
def tf_networks(
    adata: AnnData,
    *,
    tf_edges: int = setting("report.tf_edges"),
    tf_list: GeneList = setting("hubs.tf_list"),
    factors: str = setting("hubs.factors"),
    species: str = setting("species"),
    key: str | None = None,
    random_state: int = setting("seed"),
    copy: bool = False,
) -> AnnData | None:
    """Lay out each region's strongest edges that touch a transcription factor.

    Returns
    -------
    Adds the table of `sv.get.tf_edges`.

    Examples
    --------
    >>> sv.tl.tf_networks(adata)
    >>> sv.pl.tf_networks(adata)
    """
    step, networks = Step.after(adata, "tf_networks", "networks", key)
    measured = network_factors(step, tf_list, species, factors)
    edges = networks.table("edges").assign(kind="pair")
    if has_programmes(networks):
        edges = all_edges(networks.table).query("kind != 'link'")
        edges = edges.assign(precision=-edges["partial_correlation"].where(edges["kind"] == "pair"))
    step.add_table("tf_edges", laid_out_edges(edges, measured, n_edges=tf_edges, seed=random_state))
    step.finish()
    return None


def laid_out_edges(edges: pd.DataFrame, factors: Collection[str], *, n_edges: int, seed: int) -> pd.DataFrame:
    flagged = edges[["region", *PAIR, "precision", "partial_correlation", "kind"]].assign(
        a_is_tf=edges["gene_a"].isin(factors), b_is_tf=edges["gene_b"].isin(factors)
    )
    by_region = flagged[flagged["a_is_tf"] | flagged["b_is_tf"]].groupby("region", sort=False)
    tables = [_laid_out(strongest_first(own).head(n_edges), seed) for _, own in by_region]
    return pd.concat(tables) if tables else pd.DataFrame(columns=[*flagged.columns, *_PLACES])


def _laid_out(edges: pd.DataFrame, seed: int) -> pd.DataFrame:
    graph = to_igraph(edges)
    igraph.set_random_number_generator(random.Random(seed))
    try:
        # Annealing from a force-directed start leaves far fewer crossings than from a random one.
        start = graph.layout_fruchterman_reingold()
        start.fit_into(igraph.BoundingBox(*(5 * graph.vcount() ** 0.5 * np.array([-1, -1, 1, 1]))))
        # Factors around their programmes are stars, which have no crossings to remove.
        is_stars = (edges["kind"] == "member").any()
        layout = start if is_stars else graph.layout_davidson_harel(seed=start.coords)
    finally:
        igraph.set_random_number_generator(random)
    places = pd.DataFrame(layout.coords, index=graph.vs["name"])
    ends = np.hstack([places.loc[edges[column]] for column in PAIR])
    return edges.join(pd.DataFrame(ends, index=edges.index, columns=_PLACES))
