"""Completes the summary of the programmes with their terms and cell types."""

from typing import Any

import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.stages.enrich import enrich
from svgmrf.stages.own_genes import chosen_gene_sets, match_gene_sets
from svgmrf.stages.programmes.meaning import eligible_genes, notable_terms, with_best_terms, with_cell_types
from svgmrf.tl._gene_lists import species_of


def describe_programmes(
    adata: AnnData,
    enrichment: dict[str, Any] | None,
    *,
    species: str,
    threshold: float,
    key: str | None = None,
) -> None:
    """`enrichment` is the config's group of that name, or None for no terms."""
    step, record = Step.after(adata, "programme_terms", "programmes", key)
    summary, members = record.table("summary"), record.table("programme_genes")
    tested = enrich({}, [], {}, {}, min_size=1, max_size=1)
    warnings: list[str] = []
    if enrichment and len(summary):
        background = step.cohort.var[eligible_genes(step.cohort, members["gene"])]
        sets, source = chosen_gene_sets(
            None if enrichment["gene_sets"] is None else str(enrichment["gene_sets"])
        )
        match, warnings = match_gene_sets(background, sets, species_of(step, species))
        lists = dict(iter(members.groupby("programme", sort=False)["gene"]))
        sizes = {name: enrichment[name] for name in ("min_size", "max_size")}
        tested = enrich(lists, background["gene"], sets, match.names, **sizes)
        step.record.facts["gene_sets"] = source
    terms, cell_types = notable_terms(tested), step.may_use("cell_types")
    proportions = cell_types.slot(adata, "cell_types") if cell_types else pd.DataFrame()
    summary = with_cell_types(
        with_best_terms(summary, terms), record.slot(adata, "programme_scores"), proportions
    )
    step.add_table("programmes", summary)
    step.add_table("programme_terms", terms)
    # In a run, the hubs' terms give the same warnings.
    step.finish(
        [] if records.in_job(adata) else warnings,
        stable_programmes=int((summary["stability"] >= threshold).sum()),
    )
