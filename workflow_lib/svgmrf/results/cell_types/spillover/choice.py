"""`sv.tl.choose_cells`: restricts the steps after the regions to the cells of some labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.errors import InputError
from svgmrf.inputs.core.spots import kept_name
from svgmrf.inputs.user_files.text import listing
from svgmrf.tissue.spots import display_order


@tool
def choose_cells(
    adata: AnnData,
    *,
    column: str | None = setting("cells.column"),
    labels: Sequence[str] = setting("cells.labels"),
    groupby: str | None = None,
    key_added: str = "chosen_region",
    copy: bool = False,
) -> AnnData | None:
    """Restrict all later steps to the cells of some types, in the regions that were found from all cells.

    Run it after `sv.tl.regions` and before `sv.tl.spatial_genes`. The other cells stay in the AnnData, since
    `sv.tl.spillover` needs them. With neither `column` nor `labels`, later steps take all cells again.

    Parameters
    ----------
    groupby
        The column of `obs` that holds the regions of all cells. By default, those of `sv.tl.regions`.

    Returns
    -------
    Adds `obs[key_added]`: the region of each chosen cell, and nothing for the others. It is the `groupby` of
    later steps unless you give them another.

    Examples
    --------
    >>> sv.tl.regions(adata)
    >>> sv.tl.choose_cells(adata, column="cell_type", labels=["Fibroblast"])
    >>> sv.tl.spatial_genes(adata)
    >>> sv.tl.programmes(adata)
    """
    step = Step(adata, "choose_cells", key_added)
    if column is None and not len(labels):
        step.finish()
        return None
    column, is_chosen = labelled_cells(adata.obs, column, labels)
    found = records.lookup(adata, "regions", "region") or records.lookup(adata, "regions")
    groupby = groupby or (found.key if found else "region")
    if key_added in (groupby, column):
        raise InputError(
            f"obs[{key_added!r}]", "the choice would overwrite it.", "Give another `key_added=`."
        )
    spots = step.spots(groupby)
    regions = pd.Series(spots.regions, spots.rows).reindex(range(adata.n_obs)).where(is_chosen)
    if regions.isna().all():
        raise InputError(f"obs[{groupby!r}]", "none of the chosen cells has a region.", "Choose other cells.")
    step.add("obs", "regions", pd.Categorical(regions, display_order(regions.dropna())), key_added)
    step.record.reads[f"obs:{column}"] = ""
    chosen = display_order(adata.obs[column][is_chosen].astype(str))
    step.record.state = {"column": column, "labels": chosen, "regions": groupby}
    step.finish(chosen_labels=chosen, chosen_cells=int(regions.notna().sum()), all_cells=len(spots.rows))
    return None


def labelled_cells(obs: pd.DataFrame, column: str | None, labels: Sequence[str]) -> tuple[str, np.ndarray]:
    """The name of the user's `column` in `obs`, and a mask of its `labels`."""
    name = next((name for name in (kept_name(column), column) if name in obs), None) if column else None
    if name is None:
        choices = [
            own for own in obs if obs[own].dtype.kind in "Obiu" and 1 < obs[own].nunique() < len(obs) / 2
        ]
        choices = [own for own in choices if own not in ("total_counts", "detected_genes")]
        raise InputError(
            "`cells.column`",
            f"the cells have no column {column!r}."
            if column
            else "it is not set, although `cells.labels` is.",
            f"Name the column that holds the cell types. Columns of labels: {listing(choices)}.",
        )
    known = obs[name].astype(str).where(obs[name].notna(), "").to_numpy(str)
    present = display_order(set(known) - {""})
    wanted = []
    for label in map(str, labels):
        alike = [own for own in present if own.strip().casefold() == label.strip().casefold()]
        wanted += [label] if label in present else alike if len(alike) == 1 else [""]
    if "" in wanted or not wanted:
        cause = (
            f"no cell has the label {str(labels[wanted.index('')])!r}." if wanted else "it names no label."
        )
        raise InputError(
            "`cells.labels`", cause, f"Choose among those of {column!r}: {listing(present, 30)}."
        )
    return name, np.isin(known, wanted)


def choice_of(adata: AnnData, groupby: str | None = None) -> Record | None:
    """The choice that made the column `groupby`, or else the last one. None where all cells are taken."""
    record = records.lookup(adata, "choose_cells", groupby)
    return record if record and record.slots and record.key in adata.obs else None


def chosen_rows(step: Step) -> np.ndarray | None:
    """The cells of the last choice, on which `step` then builds."""
    if choice := choice_of(step.adata):
        return np.flatnonzero(step.adata.obs[step.need("choose_cells", choice.key).key].notna())
    return None
