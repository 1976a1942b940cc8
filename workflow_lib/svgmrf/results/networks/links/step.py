"""`sv.tl.links`."""

from functools import partial

import pandas as pd
from anndata import AnnData

from svgmrf.annotated.cohort import cohort_facts
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.networks.links.fitted import with_fit
from svgmrf.results.networks.links.partials import FEWEST_FOR_COMMON_FIT
from svgmrf.results.networks.links.scores import LinkScores, link_scores, own_genes
from svgmrf.results.networks.links.tables import link_tables
from svgmrf.results.networks.weights import programme_distances, weight_matrix
from svgmrf.results.programmes.stored import stored_programmes


@tool
def links(
    adata: AnnData,
    *,
    alpha: float = setting("links.alpha"),
    single_cells: bool | None = None,
    q: int = setting("network.q"),
    gamma: float | None = setting("network.gamma"),
    weights: str = setting("network.weights"),
    scale_weights: bool = setting("network.scale_weights"),
    spatial_weight: float = setting("regions.spatial_weight"),
    key: str | None = None,
    random_state: int = setting("seed"),
    copy: bool = False,
) -> AnnData | None:
    """Test which programmes go together, in the whole tissue and in each region, and where that differs.

    Run `sv.tl.programmes` first: the regions are theirs. For spots, a link is the partial correlation of two
    programmes. For single cells, it joins a cell's programme with its neighbours'. `sv.tl.patients` then
    compares the links between conditions.

    Parameters
    ----------
    single_cells
        Whether to link each cell with its neighbours. By default, that follows the platform.
    random_state
        Not used: links are the same for every seed.

    Returns
    -------
    Adds the tables of `sv.get.links`, `sv.get.region_links`, `sv.get.differential_links`,
    `sv.get.link_coverage`, `sv.get.link_fits` and `sv.get.section_links`.

    Examples
    --------
    >>> sv.tl.programmes(adata)
    >>> sv.tl.links(adata)
    >>> sv.get.links(adata).query("adjusted_p < 0.05")
    """
    step, record = Step.after(adata, "links", "programmes", key)
    programmes = stored_programmes(step, record)
    spots = step.spots(record.state["groupby"], record.state["min_spots"])
    # The programmes have already said which regions are left out.
    step.record.warnings.clear()
    facts = step.cohort.uns.get("facts") or cohort_facts(adata)
    cells = bool(facts["single_cells"] if single_cells is None else single_cells)
    if not all(pd.Index(own).isin(programmes.loadings.index).all() for own in programmes.members.values()):
        raise record.outdated("some of the programmes' members have been removed from its genes")
    genes = own_genes(programmes.loadings, programmes.weights)
    scores = link_scores(step.cohort, spots.rows, spots.regions, genes, programmes.depth, cells=cells)
    tables = link_tables(scores, list(programmes.members), programmes.stable, programmes.technical)
    distances = partial(programme_distances, programmes.scores, spots, spatial_weight)
    between = weight_matrix(step, record.state["groupby"], spots, weights, distances, scale=scale_weights)
    tables = with_fit(tables, scores.regions, between, alpha=alpha, q=q, gamma=gamma)
    for name, table in tables.items():
        step.add_table(name, table)
    step.record.state = {"alpha": alpha, "spots": len(spots.rows)}
    step.finish(
        _warnings(scores),
        links=int((tables["links"]["adjusted_p"] < alpha).sum()),
        differing_links=int((tables["differential_links"]["adjusted_p"] < alpha).sum()),
        links_between_cells=cells,
    )
    return None


def _warnings(scores: LinkScores) -> list[str]:
    if not 1 < len(scores.programmes) < FEWEST_FOR_COMMON_FIT:
        return []
    few = f"Fewer than {FEWEST_FOR_COMMON_FIT} programmes have genes of their own"
    if scores.around is not None:
        return [f"{few}, so two cell types may seem linked only because both avoid a third."]
    untested = (
        f"{few}, and too few genes lie outside them to measure depth by. Links cannot then be told from "
        "shared reads, and none was tested."
    )
    return [] if scores.steady else [untested]
