from collections.abc import Sequence

import pandas as pd
from anndata import AnnData

from svgmrf.annotated.networks import Networks
from svgmrf.annotated.precisions import stored_networks
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.stages.compare import fragility_warnings
from svgmrf.stages.stability import stability_table
from svgmrf.tables.edges import PAIR, edge_table
from svgmrf.tl import _refits
from svgmrf.tl._network_data import network_data


@tool
def stability(
    adata: AnnData,
    *,
    refits: int = setting("stability.refits"),
    threshold: float = setting("stability.threshold"),
    key: str | None = None,
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Count how often each edge returns in refits on half of the tissue. Hubs found after it get this too.

    Returns
    -------
    Adds the table of `sv.get.stability`.

    Examples
    --------
    >>> sv.tl.stability(adata, refits=5)
    >>> sv.get.stability(adata).query("stability >= 0.8")
    """
    step, record = Step.after(adata, "stability", "networks", key)
    stored_networks(step, record)
    data = network_data(adata, record.state)
    fits, _ = _refits.halves(data, record.state["model"], range(refits), seed=random_state, n_jobs=n_jobs)
    count_returns(adata, fits, threshold=threshold, key=key)
    return None


@tool
def deltacon_scale(
    adata: AnnData,
    *,
    refits: int = setting("stability.refits"),
    shuffles: int = setting("deltacon.shuffles"),
    key: str | None = None,
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Measure DeltaCon between halves of regions, and with shuffled labels, as yardsticks.

    Returns
    -------
    Adds the table of `sv.get.deltacon_scale`.

    Examples
    --------
    >>> sv.tl.deltacon_scale(adata, refits=3)
    """
    step, record = Step.after(adata, "deltacon_scale", "networks", key)
    stored_networks(step, record)
    data, model = network_data(adata, record.state), record.state["model"]
    _, halves = _refits.halves(data, model, range(refits), seed=random_state, n_jobs=n_jobs)
    shuffled = _refits.shuffles(data, model, range(shuffles), seed=random_state, n_jobs=n_jobs)
    gather_scale(adata, [halves, shuffled], key)
    return None


def count_returns(
    adata: AnnData, refits: Sequence[Networks], *, threshold: float, key: str | None = None
) -> None:
    step, record = Step.after(adata, "stability", "networks", key)
    networks, _ = stored_networks(step, record)
    table = stability_table(
        networks.precisions, [refit.precisions for refit in refits], networks.labels, networks.genes
    )
    step.add_table("stability", table)
    # For the hubs' stability.
    edges = [
        edge_table(*refit)[["region", *PAIR, "unique"]].assign(refit=n) for n, refit in enumerate(refits)
    ]
    step.add_table("refit_edges", pd.concat(edges))
    step.record.state["refits"] = len(refits)
    step.finish(fragility_warnings(table, threshold=threshold))


def gather_scale(adata: AnnData, parts: Sequence[pd.DataFrame], key: str | None = None) -> None:
    step, _ = Step.after(adata, "deltacon_scale", "networks", key)
    step.add_table("deltacon_scale", pd.concat([part for part in parts if len(part)] or parts))
    step.finish()
