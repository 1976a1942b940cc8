"""The search for programmes as a step: their members, loadings, maps, levels and strengths."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.covariation.factors import MOST_PROGRAMMES, find_factors
from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spots import UNSTEADY_DEPTH, Depth, gather_spots
from svgmrf.results.programmes.activity import (
    add_differences,
    levels_and_strengths,
    region_table,
    spot_scores,
)
from svgmrf.results.programmes.count_scores import SOURCE, CountScores, chosen_names, same_source, scores_of
from svgmrf.results.programmes.members import consensus
from svgmrf.results.programmes.stored import stored_programmes
from svgmrf.results.programmes.weights import weighted_members, weights_by_programme
from svgmrf.tissue.measured import measured_genes

_FEWEST_LISTED = 3  # two genes are a pair
_GENES_IN_A_NAME = 3
_TOO_MANY = (
    f"Programmes were sought in the {MOST_PROGRAMMES} strongest components only, and all of these stand "
    "above the noise. Weaker programmes may be missing, and their members may appear as coupled pairs."
)


@dataclass(frozen=True)
class Programmes:
    loadings: pd.DataFrame  # genes × programmes, with NaN for a gene that has none
    members: pd.DataFrame  # programme, gene, loading, weight
    summary: pd.DataFrame  # programme, name, genes, n_genes, stability, variance_share
    warnings: list[str]


@stage
def search_programmes(
    adata: AnnData,
    *,
    groupby: str = "region",
    mask_var: str = "selected",
    min_spots: int = setting("regions.min_spots"),
    threshold: float = setting("programmes.threshold"),
    differential: bool = setting("programmes.differential"),
    alpha: float = setting("programmes.alpha"),
    reported: bool = True,
    scores: CountScores | None = None,
    key_added: str = "programmes",
) -> None:
    """Find the programmes, and compare them between regions. `sv.tl.programmes` begins with this.

    Parameters
    ----------
    reported
        If false, only their loadings are kept, out of sight, for coupled pairs and direct edges to allow for.

    Returns
    -------
    Adds `obsm[key_added]` and `varm[key_added]`, and the tables of `sv.get.programme_genes`,
    `sv.get.programme_scores`, `sv.get.programmes_by_region` and `sv.get.differential_programmes`.
    """
    source = {"groupby": groupby, "mask_var": mask_var, "min_spots": min_spots}
    if not reported:
        _unreported(adata, source, scores)
        return
    step = Step(adata, "programmes", key_added)
    step.claim("obsm", key_added)
    step.claim("varm", key_added)
    scored = scores_of(step, source, scores)[0]
    found = find_programmes(step.cohort, scored)
    every = found.loadings.index
    columns = np.flatnonzero(every.isin(found.members["gene"]))
    tissue, depth = step.spots(groupby, min_spots), Depth(scored.spots.in_depth, scored.spots.steady)
    spots = gather_spots(step.cohort, columns, tissue.regions, tissue.rows, depth=depth)
    members = weighted_members(spots, every[columns], weights_by_programme(found.members))
    levels, strengths = levels_and_strengths(spots, members)
    on_tissue = spot_scores(spots, members).reindex(range(adata.n_obs))
    step.add("obsm", "programme_scores", on_tissue, key_added)
    step.add("varm", "loadings", found.loadings, key_added)
    stable = found.summary["stability"] >= threshold
    step.add_table("summary", found.summary)
    step.add_table("programme_genes", found.members)
    step.add_table("programmes_by_region", region_table(spots, levels, strengths))
    step.add_table("depth", pd.DataFrame({"gene": every, "weight": spots.in_depth}).query("weight > 0"))
    step.record.state = source
    unsteady = [UNSTEADY_DEPTH] if members and not spots.steady else []
    step.finish([*found.warnings, *unsteady], steady_depth=spots.steady, stable_programmes=int(stable.sum()))
    if differential:
        add_differences(
            *Step.after(adata, "differential_programmes", "programmes", key_added), strengths, alpha
        )


def loadings_to_allow_for(
    step: Step, source: Mapping[str, Any], scores: CountScores | None, key: str | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The chosen genes' loadings on the programmes of `source`, and which of those are stable.

    A gene that has no loading gets 0. The programmes are those reported under `key`, if they are of
    `source`, and `step` then builds on them. Else they come from one search that all later steps share.
    """
    genes, record = chosen_names(step, source), records.current(step.adata, "programmes", key)
    if record and same_source(record.state, source):
        record = step.need("programmes", record.key)
        loadings = record.slot(step.adata, "loadings").iloc[step.genes(source["mask_var"])].set_axis(genes)
    else:
        record = _unreported(step.adata, source, scores)
        loadings = record.table("loadings").set_index("gene").loc[genes]
    return loadings.fillna(0), stored_programmes(step, record).stable


def _unreported(adata: AnnData, source: Mapping[str, Any], scores: CountScores | None) -> Record:
    key = " ".join(str(source[name]) for name in SOURCE)
    if record := records.current(adata, "unreported_programmes", key):
        return record
    step = Step(adata, "unreported_programmes", key)
    scored, genes = scores_of(step, source, scores)
    found = find_programmes(step.cohort, scored)
    step.add_table("loadings", found.loadings.loc[genes].reset_index(names="gene"))
    step.add_table("summary", found.summary)
    step.record.warnings.clear()
    step.finish()
    return step.record


def find_programmes(cohort: AnnData, scores: Scores) -> Programmes:
    """They are sought in the `scores` of the chosen genes. Any gene can then be a member."""
    measured, chosen = measured_genes(cohort), scores.spots.columns
    names, eligible, warnings = measured.genes.astype(object), measured.everywhere, measured.warnings(chosen)
    if not eligible[chosen].all():
        scores = replace(scores, values=scores.values * eligible[chosen])
    factors = find_factors(scores)
    found = consensus(cohort, scores, factors, eligible)
    variance = np.nansum(found.loadings[chosen] ** 2, axis=0) / max(scores.values.any(axis=0).sum(), 1)
    order = np.argsort(-variance, kind="stable")
    # A group whose members all follow other programmes more closely is an echo of those.
    closest = found.loadings == found.loadings.max(axis=1, keepdims=True, initial=0)
    order = order[(found.members & closest).sum(axis=0)[order] >= _FEWEST_LISTED]
    listed = found.members
    ids = np.array([f"P{number + 1}" for number in range(len(order))], dtype=object)
    loadings = found.loadings[:, order]
    number, gene = np.nonzero(listed[:, order].T)
    table = pd.DataFrame({"programme": ids[number], "gene": names[gene], "loading": loadings[gene, number]})
    table["weight"] = found.weights[:, order][gene, number]
    table = table.iloc[np.lexsort((-table["loading"], -table["weight"], number))].reset_index(drop=True)
    lists = [table.loc[table["programme"] == programme, "gene"].tolist() for programme in ids]
    summary = pd.DataFrame(
        {
            "programme": ids,
            "name": [", ".join(own[:_GENES_IN_A_NAME]) for own in lists],
            "genes": [";".join(own) for own in lists],
            "n_genes": listed.sum(axis=0)[order],
            "stability": found.stability[order],
            "variance_share": variance[order],
        }
    )
    return Programmes(
        pd.DataFrame(loadings, names, ids),
        table,
        summary,
        warnings + [_TOO_MANY] * (factors.directions.shape[1] == MOST_PROGRAMMES and len(ids) > 0),
    )
