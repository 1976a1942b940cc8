from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import tool
from svgmrf.stages.markers import region_markers


@tool
def markers(
    adata: AnnData,
    *,
    groupby: str = "region",
    layer: str | None = None,
    library_key: str | None = None,
    key_added: str = "markers",
    copy: bool = False,
) -> AnnData | None:
    """Find the genes that mark each region.

    Returns
    -------
    Adds the table of `sv.get.markers`.

    Examples
    --------
    >>> sv.tl.markers(adata)
    >>> sv.get.markers(adata)
    """
    step = Step(adata, "markers", key_added)
    spots = step.spots(groupby)
    step.record.state["groupby"] = groupby
    step.add_table("markers", region_markers(step.cohort, spots.regions, spots.rows))
    step.finish()
    return None
