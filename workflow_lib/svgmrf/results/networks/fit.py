"""The paper's networks at the chosen penalties, and what a reader should know about the fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.networks import NetworkData, add_precisions
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.estimator.model import ElemQ
from svgmrf.tables.catalogue import TABLES
from svgmrf.tables.edges import edge_table, gene_degrees
from svgmrf.tissue.spots import display_order

# Deep tumour sections reach about 2.5%.
_WEAK_EXPLAINED = 0.005


@stage
def fit_networks(
    adata: AnnData,
    data: NetworkData,
    *,
    solver: str = setting("network.solver"),
    key: str | None = None,
    n_jobs: int | None = None,
) -> None:
    """Fit the networks at the penalties of `choose_penalties`: one part of `sv.tl.networks`.

    Returns
    -------
    Adds the precision matrices to `varp`, and the tables of `sv.get.edges` and `sv.get.network_summary`.
    """
    step, selection = Step.after(adata, "networks", "selection", key)
    source = step.take(data.origin, "data", "network_data")
    spots = step.spots(source["groupby"], source["min_spots"])
    model = ElemQ(**selection.state["model"], n_jobs=n_jobs).set_params(solver=solver)
    model.fit(data.values, data.regions)
    labels, genes = model.groups_.tolist(), data.genes.tolist()
    columns = pd.Index(step.cohort.var["gene"].astype(str)).get_indexer(genes)
    add_precisions(step, dict(zip(labels, model.precisions_, strict=True)), columns)
    edges = edge_table(labels, genes, model.precisions_)
    fit = pd.DataFrame(
        {
            "nu": model.nu_,
            "floored_eigenvalues": model.floored_,
            "positive_definite": model.positive_definite_,
        },
        index=labels,
    )
    summary = network_summary(fit, edges, step.cohort.obs.iloc[spots.rows].assign(region=spots.regions))
    step.record.state = source | {"model": selection.state["model"], "genes": genes}
    step.add_table(
        "edges", edges.assign(programme="", coupled=None, direct=None, standard_error=np.nan, specific=None)
    )
    for name in ("members", "network_links"):
        step.add_table(name, pd.DataFrame(columns=list(TABLES[name].columns)))
    step.add_table("network_summary", summary.assign(members=0, links=0))
    step.finish(fit_warnings(summary, selection.facts["explained"]), network_model="genes")


def network_summary(fit: pd.DataFrame, edges: pd.DataFrame, spots: pd.DataFrame) -> pd.DataFrame:
    summary = spots.groupby("region").agg(
        spots=("barcode", "size"),
        median_counts=("total_counts", "median"),
        median_genes=("detected_genes", "median"),
    )
    summary = summary.join(fit).loc[display_order(summary.index)]
    networks = [edges[edges["region"] == region] for region in summary.index]
    summary["edges"] = [len(own) for own in networks]
    summary["connected_genes"] = [len(gene_degrees(own)) for own in networks]
    summary["unique_edges"] = [int(own["unique"].sum()) for own in networks]
    summary["unique_share"] = summary["unique_edges"] / summary["edges"].replace(0, np.nan)
    return summary.reset_index()


def fit_warnings(summary: pd.DataFrame, explained: float | None) -> list[str]:
    """`explained` is the share of held-out variance that the networks predict, where it was measured."""
    warnings = []
    empty = summary.loc[summary["edges"] == 0, "region"].tolist()
    if len(empty) == len(summary):
        return ["The data supports no edge in any region. There are no networks, hubs or GO terms to read."]
    if empty:
        warnings.append(f"The data supports no edge in {_regions(empty)}.")
    if indefinite := summary.loc[~summary["positive_definite"], "region"].tolist():
        warnings.append(
            f"The estimate is not positive definite in {_regions(indefinite)}. "
            "Read its partial correlations as a ranking of edges, and not as exact values."
        )
    if explained is not None and explained < _WEAK_EXPLAINED:
        warnings.append(
            f"The networks explain only {max(explained, 0):.2%} of the variation in held-out spots. "
            "The data holds little network signal: only the strongest edges are supported, "
            "and a missing edge means nothing."
        )
    return warnings


def _regions(names: Sequence[str]) -> str:
    return f"region{'s' * (len(names) > 1)} {', '.join(names)}"
