"""The networks at the chosen penalties."""

from typing import Any

import pandas as pd
from anndata import AnnData

from svgmrf.annotated.networks import NetworkData
from svgmrf.annotated.precisions import add_precisions
from svgmrf.annotated.step import Step
from svgmrf.estimator.model import ElemQ
from svgmrf.stages.networks import fit_warnings, network_summary
from svgmrf.tables.edges import edge_table


def fit_networks(
    adata: AnnData,
    data: NetworkData,
    source: dict[str, Any],
    *,
    solver: str,
    key: str = "networks",
    n_jobs: int | None,
) -> None:
    """`source` is what `network_data` made `data` from."""
    step, selection = Step.after(adata, "networks", "selection", key)
    spots = step.spots(source["groupby"], source["min_spots"])
    step.genes(source["mask_var"])
    model = ElemQ(**selection.state["model"], n_jobs=n_jobs).set_params(solver=solver)
    model.fit(data.values, data.regions)
    labels, genes = model.groups_.tolist(), data.genes.tolist()
    columns = pd.Index(step.cohort.var["gene"].astype(str)).get_indexer(genes)
    add_precisions(step, dict(zip(labels, model.precisions_, strict=True)), columns)
    edges = edge_table(labels, genes, model.precisions_)
    summary = network_summary(model, edges, step.cohort.obs.iloc[spots.rows].assign(region=spots.regions))
    step.record.state = source | {"model": selection.state["model"], "genes": genes}
    step.add_table("edges", edges.assign(programme="", coupled=None, direct=None))
    step.add_table("network_summary", summary)
    step.finish(fit_warnings(summary, selection.facts["explained"]))
