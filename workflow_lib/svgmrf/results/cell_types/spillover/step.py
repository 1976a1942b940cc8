"""`sv.tl.spillover`: flags the genes and programmes that the chosen cells take up from their neighbours."""

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import tool
from svgmrf.errors import InputError
from svgmrf.results.cell_types.spillover.choice import choice_of
from svgmrf.results.cell_types.spillover.neighbours import spillover_tables

_NO_OTHERS = "No chosen cell has a neighbour of another type, so nothing could be flagged as spillover."


@tool
def spillover(adata: AnnData, *, key: str | None = None, copy: bool = False) -> AnnData | None:
    """Flag the genes and programmes of the chosen cells that only spill over from cells of other types.

    It follows `sv.tl.choose_cells`, after which `sv.tl.programmes` runs it by itself.

    Parameters
    ----------
    key
        The `key_added` of the programmes. By default, the last one used. Without any, only genes are flagged.

    Returns
    -------
    Adds the tables of `sv.get.spillover_genes` and `sv.get.spillover_programmes`.

    Examples
    --------
    >>> sv.tl.spillover(adata)
    >>> sv.get.spillover_genes(adata).query("spillover")
    """
    found = records.require(adata, "programmes", key) if key else records.lookup(adata, "programmes")
    of_programmes = choice_of(adata, found.state["groupby"]) if found else None
    choice = of_programmes or (None if key else choice_of(adata))
    if choice is None:
        cause = "its programmes are of all cells." if key else "no cell type has been chosen."
        raise InputError("adata", cause, "Run `sv.tl.choose_cells`, and then `sv.tl.programmes`.")
    step = Step(adata, "spillover", found.key if found and of_programmes else choice.key)
    state, members = step.need("choose_cells", choice.key).state, {}
    genes = pd.Index(step.cohort.var["gene"].astype(str))
    if found and of_programmes:
        listed = step.need("programmes", found.key).table("programme_genes").groupby("programme", sort=False)
        members = {str(name): genes.get_indexer(own) for name, own in listed["gene"]}
        if any((own < 0).any() for own in members.values()):
            raise found.outdated("some of the programmes' members have been removed from its genes")
    column, spots = adata.obs[state["column"]], step.spots(choice.key)
    labels = column.astype(str).where(column.notna(), "").to_numpy(str)
    by_gene, by_programme = spillover_tables(
        step.cohort, labels, np.isin(labels, state["labels"]), spots.rows, spots.regions, members
    )
    step.add_table(
        "spillover_genes", by_gene.sort_values(["spillover", "p"], ascending=[False, True], kind="stable")
    )
    step.add_table("spillover_programmes", by_programme)
    step.record.state = {"groupby": choice.key}
    step.finish([_NO_OTHERS] * bool(by_gene["neighbour_level"].isna().all()))
    return None


def spillover_flags(step: Step, key: str) -> dict[str, tuple[str, str]]:
    """For the summary of the programmes `key`: the flag and its reason, for each one that is spilt."""
    record = step.may_use("spillover", key)
    spilt = record.table("spillover_programmes").query("spillover") if record else None
    if spilt is None:
        return {}
    return {
        name: ("spillover", f"its genes spill over from neighbours, mostly {source}")
        for name, source in zip(spilt["programme"], spilt["source"], strict=True)
    }
