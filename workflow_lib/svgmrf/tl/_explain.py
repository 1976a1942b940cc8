from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool


@tool
def explain_edges(
    adata: AnnData,
    *,
    direct_edges: bool = setting("direct_edges.enabled"),
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Mark each edge as a programme's, as a coupled pair, or as direct. `sv.tl.networks` ends with this.

    Returns
    -------
    Fills the columns `programme`, `coupled` and `direct` of `sv.get.edges`.

    Examples
    --------
    >>> sv.tl.explain_edges(adata)
    """
    step, networks = Step.after(adata, "explain_edges", "networks", key)
    step.add_table("marks", networks.table("edges")[["programme", "coupled", "direct"]])
    step.finish()
    return None
