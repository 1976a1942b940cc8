"""`sv.tl.describe_programmes`: each programme's label, flag, best term, and the cell type that it follows."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.cell_types.spillover.step import spillover_flags
from svgmrf.results.gene_lists import chosen_gene_sets, enriched_sets, match_gene_sets, species_of
from svgmrf.results.programmes.labels.flags import Flag, chromosome_flags, technical_flags
from svgmrf.results.programmes.labels.sources import OwnSets, label_lists, vocabularies_of
from svgmrf.results.programmes.stored import stored_programmes
from svgmrf.tissue.counts import gene_totals

_TERM_RATE = 0.05
# Below this, a type's proportion explains under a tenth of a programme's variance.
_LEAST_CORRELATION = 0.3
# A few members are far rarer than the rest, and would open the background to genes that had no chance.
_RAREST_MEMBERS = 0.05


@tool
def describe_programmes(
    adata: AnnData,
    *,
    vocabulary: OwnSets = setting("programmes.vocabulary"),
    terms: bool = True,
    gene_sets: str | Path | None = setting("enrichment.gene_sets"),
    min_size: int = setting("enrichment.min_size"),
    max_size: int = setting("enrichment.max_size"),
    species: str = setting("species"),
    key: str | None = None,
) -> None:
    """Label and describe the programmes, without searching again. `sv.tl.programmes` ends with this.

    Parameters
    ----------
    vocabulary
        Your own gene sets to label by, as a file or as a dict of lists. They go before the shipped ones.
    terms
        Test each programme's members for enriched terms.

    Returns
    -------
    Adds the tables of `sv.get.programmes` and `sv.get.programme_terms`.

    Examples
    --------
    >>> sv.tl.describe_programmes(adata, vocabulary={"Tuft cells": ["POU2F3", "TRPM5", "AVIL"]})
    >>> sv.get.programmes(adata)[["programme", "label", "label_genes", "flag"]]
    """
    step, record = Step.after(adata, "programme_terms", "programmes", key)
    summary, members = record.table("summary"), record.table("programme_genes")
    tested = enriched_sets({}, [], {}, {}, min_size=1, max_size=1)
    warnings: list[str] = []
    stored = stored_programmes(step, record)
    lists, summary = stored.members, summary.assign(stable=summary["programme"].isin(stored.stable))
    background, species = (
        step.cohort.var[eligible_genes(step.cohort, members["gene"])],
        species_of(step, species),
    )
    if terms and len(summary):
        sets, source = chosen_gene_sets(None if gene_sets is None else str(gene_sets))
        match, warnings = match_gene_sets(background, sets, species)
        tested = enriched_sets(
            lists, background["gene"], sets, match.names, min_size=min_size, max_size=max_size
        )
        step.record.facts["gene_sets"] = source
    notable, cell_types = notable_terms(tested), step.may_use("cell_types")
    proportions = cell_types.slot(adata, "cell_types") if cell_types else pd.DataFrame()
    scores = record.slot(adata, "programme_scores")
    vocabularies, doubts = vocabularies_of(step, vocabulary, species)
    follows = {name: set(_followed_types(scores[name], proportions).index) for name in lists}
    weights = {name: own.to_dict() for name, own in stored.weights.items()}
    labels = label_lists(weights, vocabularies, set(background["gene"]), follows)
    named = {name: own.entries[0] for name, (source, own) in labels.items() if source == "reference"}
    summary = with_cell_types(with_best_terms(summary, notable), scores, proportions, named)
    flags = chromosome_flags(
        lists, {name: set(own.genes) for name, (_, own) in labels.items()}, background, species
    )
    flags |= technical_flags(stored.weights, step.cohort.var)
    flags |= {name: Flag(*own) for name, own in spillover_flags(step, record.key).items()}
    added = pd.concat(
        [
            _by_programme(
                {name: (own.text, ";".join(own.genes), source) for name, (source, own) in labels.items()},
                ["label", "label_genes", "label_source"],
            ),
            _by_programme(flags, ["flag", "flag_reason"]),
        ],
        axis=1,
    )
    step.add_table("programmes", summary.join(added, on="programme").fillna(dict.fromkeys(added, "")))
    step.add_table("programme_terms", notable)
    step.finish(
        warnings + doubts,
        measured_markers=len({gene for entry in vocabularies["shipped"].values() for gene in entry.markers}),
        labelled_species=species,
    )


def _by_programme(rows: Mapping[str, tuple[str, ...]], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), dtype=object), columns, dtype=object)


def eligible_genes(cohort: AnnData, members: pd.Series) -> np.ndarray:
    """The background of terms and labels: the members, and all genes with counts enough to have been one.

    The spatial genes alone would not do, since a gene is often spatial because it is in a programme.
    """
    is_member = cohort.var["gene"].isin(members).to_numpy()
    if not is_member.any():
        return is_member
    totals = gene_totals(cohort)
    return is_member | (totals >= np.quantile(totals[is_member], _RAREST_MEMBERS))


def notable_terms(tested: pd.DataFrame) -> pd.DataFrame:
    """From the table of `enrich`, run with programmes for regions: the terms worth a look."""
    terms = tested.rename(columns={"region": "programme", "n_hubs": "n_genes"})
    return terms[terms["p"] < _TERM_RATE].reset_index(drop=True)


def with_best_terms(summary: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    best = (
        terms[terms["adjusted_p"] < _TERM_RATE].sort_values("p", kind="stable").drop_duplicates("programme")
    )
    best = best.set_index("programme").reindex(summary["programme"]).set_axis(summary.index)
    return summary.assign(
        term=best["term"].fillna(""), term_id=best["term_id"].fillna(""), term_adjusted_p=best["adjusted_p"]
    )


def with_cell_types(
    summary: pd.DataFrame,
    scores: pd.DataFrame,
    proportions: pd.DataFrame,
    named: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Both frames have the same spots, with NaN for no value. `proportions` may have no column.

    A programme keeps the type that it is `named` after, since a rare type's proportion is so noisy that the
    programme may follow a common neighbour more closely.
    """
    followed = []
    for programme in summary["programme"]:
        own = _followed_types(scores[programme], proportions)
        followed.append(own[[named[programme]]] if named and programme in named else own)
    return summary.assign(
        cell_type=[str(own.idxmax()) if len(own) else "" for own in followed],
        cell_type_correlation=[own.max() for own in followed],
    )


def _followed_types(scores: pd.Series, proportions: pd.DataFrame) -> pd.Series:
    """The correlations of a programme's scores with the types that it follows."""
    correlations = proportions.loc[:, proportions.std() > 0].corrwith(scores).astype(float)
    return correlations[correlations >= _LEAST_CORRELATION]
