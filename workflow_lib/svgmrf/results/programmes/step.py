"""`sv.tl.programmes`: the search, and the steps that follow it."""

from pathlib import Path
from typing import Any

from anndata import AnnData

from svgmrf.annotated.tool import setting, tool
from svgmrf.results.cell_types.spillover.choice import choice_of
from svgmrf.results.cell_types.spillover.step import spillover
from svgmrf.results.networks.marks.step import renew_marks
from svgmrf.results.networks.pairs.step import coupled_pairs
from svgmrf.results.programmes.count_scores import (
    CountScores,
    count_scores,
)
from svgmrf.results.programmes.labels.sources import OwnSets
from svgmrf.results.programmes.labels.step import describe_programmes
from svgmrf.results.programmes.search import search_programmes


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
    vocabulary: OwnSets = setting("programmes.vocabulary"),
    terms: bool = True,
    gene_sets: str | Path | None = setting("enrichment.gene_sets"),
    min_size: int = setting("enrichment.min_size"),
    max_size: int = setting("enrichment.max_size"),
    species: str = setting("species"),
    min_spots: int = setting("regions.min_spots"),
    scores: CountScores | None = None,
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
    random_state
        No seed changes the programmes.

    Returns
    -------
    Adds each spot's scores as `obsm[key_added]` and each gene's loadings as `varm[key_added]`, and the tables
    of `sv.get.programmes`, `sv.get.programme_genes`, `sv.get.programme_scores`, `sv.get.programme_terms`,
    `sv.get.programmes_by_region`, `sv.get.differential_programmes` and `sv.get.coupled_pairs`.

    Examples
    --------
    >>> sv.tl.programmes(adata, groupby="leiden", layer="counts")
    >>> sv.get.programmes(adata).query("stable")
    """
    source: dict[str, Any] = {"groupby": groupby, "mask_var": mask_var, "min_spots": min_spots}
    scores = scores or count_scores(adata, **source)
    search_programmes(
        adata,
        **source,
        scores=scores,
        threshold=threshold,
        differential=differential,
        alpha=alpha,
        key_added=key_added,
    )
    if pairs:
        coupled_pairs(adata, scores=scores, alpha=pairs_alpha, key=key_added)
    renew_marks(adata)
    if choice_of(adata, groupby):
        spillover(adata, key=key_added)
    describe_programmes(
        adata,
        vocabulary=vocabulary,
        terms=terms,
        gene_sets=gene_sets,
        min_size=min_size,
        max_size=max_size,
        species=species,
        key=key_added,
    )
    return None
