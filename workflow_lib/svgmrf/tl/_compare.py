from anndata import AnnData

from svgmrf.annotated.precisions import stored_networks
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import tool
from svgmrf.stages.compare import base_network, comparison_warnings, degree_distribution
from svgmrf.stages.deltacon import deltacon_table


@tool
def compare(adata: AnnData, *, key: str | None = None, copy: bool = False) -> AnnData | None:
    """Measure what the regions' networks share, and how alike they are.

    Returns
    -------
    Adds the tables of `sv.get.deltacon`, `sv.get.base_network` and `sv.get.degrees`.

    Examples
    --------
    >>> sv.tl.compare(adata)
    >>> sv.pl.deltacon(adata)
    """
    step, record = Step.after(adata, "compare", "networks", key)
    networks, _ = stored_networks(step, record)
    edges, summary = record.table("edges"), record.table("network_summary")
    step.add_table("deltacon", deltacon_table(networks.precisions, networks.labels))
    step.add_table("base_network", base_network(edges, len(summary)))
    step.add_table("degrees", degree_distribution(edges))
    step.finish(comparison_warnings(edges, summary))
    return None
