import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.stages.hubs import hub_table, hubless_regions, region_means, with_hub_scores
from svgmrf.tl._gene_lists import GeneList, transcription_factors


@tool
def hubs(
    adata: AnnData,
    *,
    top_fraction: float = setting("hubs.top_fraction"),
    min_edges: int = setting("hubs.min_edges"),
    tf_list: GeneList = setting("hubs.tf_list"),
    species: str = setting("species"),
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Rank genes by their centrality, on each region's unique edges and on its whole network.

    `hub_score` allows for a gene's abundance, which the centralities partly measure.

    Returns
    -------
    Adds the tables of `sv.get.hubs` and `sv.get.whole_network_hubs`.

    Examples
    --------
    >>> sv.tl.hubs(adata)
    >>> sv.get.hubs(adata).query("is_hub")
    """
    step, networks = Step.after(adata, "hubs", "networks", key)
    edges, factors = networks.table("edges"), transcription_factors(step, tf_list, species)
    refits = []
    if (stability := step.may_use("stability", networks.key)) and "refit_edges" in stability.tables:
        stored = stability.table("refit_edges")
        refits = [stored[stored["refit"] == number] for number in range(stability.state["refits"])]
    spots = step.spots(networks.state["groupby"], networks.state["min_spots"])
    means = region_means(step.cohort, spots.rows, spots.regions)

    def ranked(own: pd.DataFrame, *refitted: pd.DataFrame) -> pd.DataFrame:
        table = hub_table(own, refitted, factors, top_fraction=top_fraction, min_edges=min_edges)
        return with_hub_scores(table, own, means)

    found = ranked(*(table[table["unique"]] for table in (edges, *refits)))
    step.add_table("hubs", found)
    step.add_table("whole_network_hubs", ranked(edges, *refits))
    hubless, warnings = hubless_regions(found, networks.table("network_summary"), min_edges=min_edges)
    step.finish(warnings if len(edges) else [], hubless_regions=hubless)
    return None
