"""`sv.tl.signals`."""

from pathlib import Path

import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.gene_lists import species_of
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.signals.candidates import COLUMNS, carried_loadings, signal_table
from svgmrf.results.networks.signals.pairs import NO_PAIRS, known_pairs
from svgmrf.results.programmes.stored import stored_programmes


@tool
def signals(
    adata: AnnData,
    *,
    pairs: str | Path | pd.DataFrame | None = setting("signals.pairs"),
    species: str = setting("species"),
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """List the known ligands and receptors that each two positively linked programmes carry.

    Run `sv.tl.links` first. The pairs are candidates, and have no p.

    Parameters
    ----------
    pairs
        A file or a data frame with the columns `ligand` and `receptor`, in which `_` joins the parts of a
        complex. By default, LIANA's consensus resource if that is installed. The config's `signals.pairs`.

    Returns
    -------
    Adds the table of `sv.get.signals`.

    Examples
    --------
    >>> sv.tl.signals(adata, pairs="pairs.tsv")
    >>> sv.get.signals(adata).query("sender == 'P3'")
    """
    step, record = Step.after(adata, "signals", "links", key)
    species = species_of(step, species)
    known = known_pairs(pairs, species)
    if known is None:
        step.add_table("signals", pd.DataFrame(columns=COLUMNS))
        step.finish([NO_PAIRS])
        return None
    programmes, links = stored_programmes(step, step.need("programmes", record.key)), record.table("links")
    positive = links[(links["adjusted_p"] < record.state["alpha"]) & (links["partial"] > 0)]
    carried = carried_loadings(programmes.loadings, programmes.members, record.state["spots"])
    table, measured = signal_table(
        positive[PAIR].to_numpy().tolist(), carried, known, step.cohort.var, species
    )
    unmatched = (
        f"None of the {len(known.pairs):,} pairs in {known.source} has all its genes measured. Check the "
        "species and the kind of gene names."
    )
    step.add_table("signals", table)
    warnings = known.warnings + [unmatched] * (not measured and len(positive) > 0)
    step.finish(warnings, signal_source=known.source, measured_pairs=measured)
    return None
