from pathlib import Path

from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.stages import enrich as stage
from svgmrf.stages.own_genes import chosen_gene_sets, match_gene_sets
from svgmrf.tl._gene_lists import species_of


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
    background = step.cohort.var.iloc[step.genes(step.need("networks", record.key).state["mask_var"])]
    sets, source = chosen_gene_sets(None if gene_sets is None else str(gene_sets))
    match, warnings = match_gene_sets(background, sets, species_of(step, species))
    hubs = record.table("hubs")
    specific = {
        region: own["gene"] for region, own in hubs[hubs["is_specific"]].groupby("region", sort=False)
    }
    step.add_table(
        "hub_terms",
        stage.enrich(specific, background["gene"], sets, match.names, min_size=min_size, max_size=max_size),
    )
    step.finish(
        warnings,
        gene_sets=source,
        gene_set_match_rate=match.rate,
        through_orthologues=match.through_orthologues,
    )
    return None
