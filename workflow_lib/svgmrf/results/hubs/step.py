"""`sv.tl.hubs`, and `sv.tl.enrich` for their terms."""

from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.gene_lists import (
    GeneList,
    chosen_gene_sets,
    enriched_sets,
    match_gene_sets,
    network_factors,
    species_of,
)
from svgmrf.results.hubs.ranking import (
    find_hubs,
    hub_table,
    hubless_regions,
    region_means,
    weighted_centralities,
    with_hub_scores,
    with_tests,
)
from svgmrf.results.networks.graph import all_edges
from svgmrf.results.networks.joint_fit import has_programmes


@tool
def hubs(
    adata: AnnData,
    *,
    top_fraction: float = setting("hubs.top_fraction"),
    min_edges: int = setting("hubs.min_edges"),
    tf_list: GeneList = setting("hubs.tf_list"),
    factors: str = setting("hubs.factors"),
    species: str = setting("species"),
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Rank each region's genes by their centrality, and find the hubs that are specific to it.

    Returns
    -------
    Adds the tables of `sv.get.hubs` and `sv.get.whole_network_hubs`.

    Examples
    --------
    >>> sv.tl.hubs(adata)
    >>> sv.get.hubs(adata).query("is_specific")
    """
    step, networks = Step.after(adata, "hubs", "networks", key)
    edges, measured = networks.table("edges"), network_factors(step, tf_list, species, factors)
    spots = step.spots(networks.state["groupby"], networks.state["min_spots"])
    means = region_means(step.cohort, spots.rows, spots.regions)
    if has_programmes(networks):
        edges = all_edges(networks.table)
        found = find_hubs(
            edges, top_fraction=top_fraction, min_edges=min_edges, measure=weighted_centralities
        )
        found = with_hub_scores(with_tests(found, networks.table("tests")), edges, means)
        for name in ("hubs", "whole_network_hubs"):
            step.add_table(name, found.assign(is_tf=found["gene"].isin(measured), stability=np.nan))
        step.finish(hubless_regions=[])
        return None
    refits = []
    if (stability := step.may_use("stability", networks.key)) and "refit_edges" in stability.tables:
        stored = stability.table("refit_edges")
        refits = [stored[stored["refit"] == number] for number in range(stability.state["refits"])]

    def ranked(own: pd.DataFrame, *refitted: pd.DataFrame) -> pd.DataFrame:
        table = hub_table(own, refitted, measured, top_fraction=top_fraction, min_edges=min_edges)
        return with_hub_scores(table, own, means).assign(programme="", adjusted_p=np.nan)

    found = ranked(*(table[table["unique"]] for table in (edges, *refits)))
    step.add_table("hubs", found)
    step.add_table("whole_network_hubs", ranked(edges, *refits))
    hubless, warnings = hubless_regions(found, networks.table("network_summary"), min_edges=min_edges)
    step.finish(warnings if len(edges) else [], hubless_regions=hubless)
    return None


@tool
def enrich(
    adata: AnnData,
    *,
    gene_sets: str | Path | None = setting("enrichment.gene_sets"),
    min_size: int = setting("enrichment.min_size"),
    max_size: int = setting("enrichment.max_size"),
    species: str = setting("species"),
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Test each region's specific hubs for enriched terms, against the genes of the networks.

    Returns
    -------
    Adds the table of `sv.get.hub_terms`.

    Examples
    --------
    >>> sv.tl.enrich(adata)
    >>> sv.get.hub_terms(adata).query("adjusted_p < 0.05")
    """
    step, record = Step.after(adata, "enrich", "hubs", key)
    hubs, var = record.table("hubs"), step.cohort.var
    chosen = step.genes(step.need("networks", record.key).state["mask_var"])
    background = var.iloc[np.union1d(chosen, np.flatnonzero(var["gene"].isin(hubs["gene"])))]
    sets, source = chosen_gene_sets(None if gene_sets is None else str(gene_sets))
    match, warnings = match_gene_sets(background, sets, species_of(step, species))
    specific = {
        region: own["gene"] for region, own in hubs[hubs["is_specific"]].groupby("region", sort=False)
    }
    step.add_table(
        "hub_terms",
        enriched_sets(specific, background["gene"], sets, match.names, min_size=min_size, max_size=max_size),
    )
    step.finish(
        warnings,
        gene_sets=source,
        gene_set_match_rate=match.rate,
        through_orthologues=match.through_orthologues,
    )
    return None
