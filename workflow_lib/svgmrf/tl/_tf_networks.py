from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.stages import tf_networks as stage
from svgmrf.tl._gene_lists import GeneList, transcription_factors


@tool
def tf_networks(
    adata: AnnData,
    *,
    tf_edges: int = setting("report.tf_edges"),
    tf_list: GeneList = setting("hubs.tf_list"),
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
    factors = transcription_factors(step, tf_list, species)
    step.add_table(
        "tf_edges", stage.tf_networks(networks.table("edges"), factors, n_edges=tf_edges, seed=random_state)
    )
    step.finish()
    return None
