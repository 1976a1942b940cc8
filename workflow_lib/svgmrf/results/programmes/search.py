"""The search for programmes as a step: their members, loadings, maps, levels and strengths."""

from collections.abc import Mapping, Sequence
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
from svgmrf.covariation.spots import UNSTEADY_DEPTH, other_genes
from svgmrf.results.programmes.activity import (
    add_differences,
    levels_and_strengths,
    member_columns,
    own_shares,
    region_table,
    spot_scores,
)
from svgmrf.results.programmes.count_scores import SOURCE, CountScores, chosen_names, same_source, scores_of
from svgmrf.results.programmes.members import consensus
from svgmrf.tissue.measured import measured_genes

# A group that halves of the tissue often fail to show is no ground for explaining away two genes that they
# do show. This asks less than stability: that the group is there, and not that its list of members repeats.
_FIRM_RECURRENCE = 0.7
_FEWEST_LISTED = 3  # two genes are a pair
_GENES_IN_A_NAME = 3
_TOO_MANY = (
    f"Programmes were sought in the {MOST_PROGRAMMES} strongest components only, and all of these stand "
    "above the noise. Weaker programmes may be missing, and their members may appear as coupled pairs."
)


@dataclass(frozen=True)
class Programmes:
    loadings: pd.DataFrame  # genes × programmes, with NaN for a gene that has none
    members: pd.DataFrame  # programme, gene, loading
    summary: pd.DataFrame  # programme, name, genes, n_genes, stability, variance_share
    warnings: list[str]
    firm: Sequence[str] = ()  # those that are removed before pairs are sought


@stage
def search_programmes(
    adata: AnnData,
    *,
    groupby: str = "region",
    mask_var: str = "selected",
    min_spots: int = setting("regions.min_spots"),
    differential: bool = setting("programmes.differential"),
    alpha: float = setting("programmes.alpha"),
    reported: bool = True,
    scores: CountScores | None = None,
    key_added: str = "programmes",
    random_state: int = setting("seed"),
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
        _unreported(adata, source, scores, random_state)
        return
    step = Step(adata, "programmes", key_added)
    step.claim("obsm", key_added)
    step.claim("varm", key_added)
    scored, genes = scores_of(step, source, scores)
    found = find_programmes(scored, genes.tolist(), seed=random_state, cohort=step.cohort)
    every = found.loadings.index
    columns = np.flatnonzero(every.isin(found.members["gene"]))
    spots, lists = (
        other_genes(step.cohort, scored.spots, columns),
        member_columns(found.members, every[columns]),
    )
    shares = own_shares(found.loadings.iloc[columns], lists)
    levels, strengths = levels_and_strengths(spots, lists)
    on_tissue = spot_scores(spots, lists, shares).reindex(range(adata.n_obs))
    step.add("obsm", "programme_scores", on_tissue, key_added)
    step.add("varm", "loadings", found.loadings, key_added)
    step.add_table("summary", found.summary)
    step.add_table("programme_genes", found.members)
    step.add_table("programmes_by_region", region_table(spots, levels, strengths))
    step.add_table("depth", pd.DataFrame({"gene": every, "weight": spots.in_depth}).query("weight > 0"))
    step.record.state = source | {"firm": found.firm}
    unsteady = [UNSTEADY_DEPTH] if lists and not spots.steady else []
    step.finish([*found.warnings, *unsteady], steady_depth=spots.steady)
    if differential:
        add_differences(
            *Step.after(adata, "differential_programmes", "programmes", key_added), strengths, alpha
        )


def loadings_to_allow_for(
    step: Step, source: Mapping[str, Any], scores: CountScores | None, seed: int, key: str | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The chosen genes' loadings on the programmes of `source`, and which of those are firm.

    A gene that has no loading gets 0. The programmes are those reported under `key`, if they are of
    `source`, and `step` then builds on them. Else they come from one search that all later steps share.
    """
    genes, record = chosen_names(step, source), records.current(step.adata, "programmes", key)
    if record and same_source(record.state, source):
        stored = step.need("programmes", record.key).slot(step.adata, "loadings")
        return stored.iloc[step.genes(source["mask_var"])].set_axis(genes).fillna(0), record.state["firm"]
    record = _unreported(step.adata, source, scores, seed)
    return record.table("loadings").set_index("gene").loc[genes], record.state["firm"]


def _unreported(adata: AnnData, source: Mapping[str, Any], scores: CountScores | None, seed: int) -> Record:
    key = " ".join(str(value) for value in (*map(source.get, SOURCE), seed))
    if record := records.current(adata, "unreported_programmes", key):
        return record
    step = Step(adata, "unreported_programmes", key)
    scored, genes = scores_of(step, source, scores)
    found = find_programmes(scored, genes.tolist(), seed=seed, cohort=step.cohort)
    step.add_table("loadings", found.loadings.loc[genes].fillna(0).reset_index(names="gene"))
    step.record.state = {"firm": found.firm}
    step.record.warnings.clear()
    step.finish()
    return step.record


def find_programmes(
    scores: Scores, genes: Sequence[str], *, seed: int, cohort: AnnData | None = None
) -> Programmes:
    """`genes` names the scored genes. With their `cohort`, all its genes get loadings and may be members."""
    names, chosen = np.array(genes, dtype=object), np.arange(len(genes))
    eligible, warnings = None, []
    if cohort is not None and scores.spots.columns is not None:
        measured, chosen = measured_genes(cohort), scores.spots.columns
        names, eligible, warnings = (
            measured.genes.astype(object),
            measured.everywhere,
            measured.warnings(chosen),
        )
        if not eligible[chosen].all():
            scores = replace(scores, values=scores.values * eligible[chosen])
    factors = find_factors(scores, seed=seed)
    found = consensus(scores, factors, seed=seed, cohort=cohort, eligible=eligible)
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
    table = table.iloc[np.lexsort((-table["loading"], number))].reset_index(drop=True)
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
        ids[found.recurrence[order] >= _FIRM_RECURRENCE].tolist(),
    )
