from pathlib import Path

from anndata import AnnData

from svgmrf.annotated.tool import setting, tool
from svgmrf.tl._programme_search import search_programmes
from svgmrf.tl._programme_terms import describe_programmes


@tool
def programmes(
    adata: AnnData,
    *,
    groupby: str = "region",
    mask_var: str = "selected",
    threshold: float = setting("programmes.threshold"),
    differential: bool = setting("programmes.differential"),
    alpha: float = setting("programmes.alpha"),
    pairs: bool = setting("pairs.enabled"),
    pairs_alpha: float = setting("pairs.alpha"),
    terms: bool = True,
    gene_sets: str | Path | None = setting("enrichment.gene_sets"),
    min_size: int = setting("enrichment.min_size"),
    max_size: int = setting("enrichment.max_size"),
    species: str = setting("species"),
    min_spots: int = setting("regions.min_spots"),
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key_added: str = "programmes",
    random_state: int = setting("seed"),
    copy: bool = False,
) -> AnnData | None:
    """Find the groups of genes that rise and fall together within regions, and the pairs coupled beyond them.

    Run `sv.tl.cell_types` first, and each programme also gets the cell type that it follows.

    Parameters
    ----------
    terms
        Test each programme's members for enriched terms.

    Returns
    -------
    Adds each spot's scores as `obsm[key_added]` and each gene's loadings as `varm[key_added]`, and the tables
    of `sv.get.programmes`, `sv.get.programme_genes`, `sv.get.programme_scores`, `sv.get.programme_terms`,
    `sv.get.programmes_by_region`, `sv.get.differential_programmes` and `sv.get.coupled_pairs`.

    Examples
    --------
    >>> sv.tl.programmes(adata, groupby="leiden", layer="counts")
    >>> sv.get.programmes(adata).query("stability >= 0.5")
    """
    search_programmes(
        adata,
        {"groupby": groupby, "mask_var": mask_var, "min_spots": min_spots},
        alpha=alpha if differential else None,
        pairs_alpha=pairs_alpha if pairs else None,
        key=key_added,
        seed=random_state,
    )
    enrichment = {"gene_sets": gene_sets, "min_size": min_size, "max_size": max_size} if terms else None
    describe_programmes(adata, enrichment, species=species, threshold=threshold, key=key_added)
    return None
