"""`sv.write_back`: each spot's results as columns of the user's own table."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.own_data import own_counts
from svgmrf.errors import InputError
from svgmrf.inputs.core.elements import is_spatial_data, table_name
from svgmrf.inputs.core.merged import split_by
from svgmrf.inputs.user_files.text import listing

_SOURCE = "sv.write_back"
_SAME_CELLS = "Give the table that the results were made from."


def write_back(
    adata: AnnData,
    target: Any,
    *,
    table: str | None = None,
    section: str | None = None,
    library_key: str | None = None,
    prefix: str = "svgmrf_",
) -> list[str]:
    """Copy each spot's region, programme scores and other results to `obs` of the table that it came from.

    spatialdata-plot and scanpy can then colour by them. A row that QC removed is left blank.

    Parameters
    ----------
    adata
        The results, from `sv.read` and `sv.tl`, or from `sv.load`.
    target
        A SpatialData object or an AnnData. It is changed in memory only.
    table
        Which table, if the SpatialData object has several.
    section
        Which section of `adata` the target is, where its sections share barcodes.
    library_key
        The column of the target's `obs` that names the sections, where its rows share names.
    prefix
        What the new columns' names begin with. Columns that an earlier call wrote with it are replaced.

    Returns
    -------
    The names of the columns that were written.

    Examples
    --------
    >>> sv.write_back(sv.load("out/mine"), sdata)
    >>> sdata.pl.render_shapes("cell_circles", color="svgmrf_region").pl.show()
    """
    own = target.tables[table_name(target, table)] if is_spatial_data(target) else target
    if not isinstance(own, AnnData) or not {"section", "barcode"} <= set(adata.obs):
        cause = "it takes results from `sv.read` or `sv.load`, and then a SpatialData object or an AnnData."
        raise InputError(_SOURCE, cause, "Steps that ran on your own AnnData have left their results in it.")
    columns = {prefix + name: values for name, values in _results(adata).items()}
    if not columns:
        raise InputError("adata", "it has no results for its spots yet.", "Run `sv.tl.regions` first.")
    rows = _matching_rows(adata, own, section, library_key)
    _check_counts(adata, own, rows)
    earlier = records.remembered(own, "written_back").get(prefix, [])
    if taken := [name for name in columns if name in own.obs and name not in earlier]:
        cause = f"the table has columns of its own named {listing(taken)}."
        raise InputError(_SOURCE, cause, "Choose other names with `prefix=`.")
    added = pd.DataFrame(columns).reindex(rows).set_axis(own.obs_names)
    own.obs = pd.concat([own.obs.drop(columns=earlier, errors="ignore"), added], axis=1)
    for name in earlier:
        own.uns.pop(f"{name}_colors", None)
    records.remember(own, "written_back", {prefix: list(columns)})
    return list(columns)


def _results(adata: AnnData) -> dict[str, pd.Series]:
    """What the steps added to obs, and their tables in obsm, under names that SpatialData allows."""
    columns: dict[str, pd.Series] = {}
    for record in records.records(adata):
        for slot, (attribute, place, headings) in record.slots.items():
            if attribute == "obs":
                found = {place: record.slot(adata, slot)}
            elif attribute == "obsm" and headings is not None:
                found = {f"{place}_{name}": values for name, values in record.slot(adata, slot).items()}
            else:
                continue
            for name, values in found.items():
                plain = "".join(letter if letter.isalnum() or letter in "-." else "_" for letter in name)
                while plain.casefold() in map(str.casefold, columns):
                    plain += "_"
                columns[plain] = values.reset_index(drop=True)
    return columns


def _matching_rows(adata: AnnData, own: AnnData, section: str | None, library_key: str | None) -> np.ndarray:
    """For each row of `own`, its row of `adata` or -1."""
    sections, barcodes = (adata.obs[name].to_numpy(str) for name in ("section", "barcode"))
    names = own.obs_names.str.strip()
    if section is not None and section not in sections:
        cause = f"the results have no section {section!r}."
        raise InputError(_SOURCE, cause, f"Set `section=` to one of {listing(dict.fromkeys(sections))}.")
    chosen = np.flatnonzero(pd.Index(barcodes).isin(names) & (section is None or sections == section))
    if not len(chosen):
        cause = f"no row of the table is named like the results' spots, such as {listing(barcodes[:1])}."
        raise InputError(_SOURCE, cause, _SAME_CELLS)
    if names.is_unique and pd.Index(barcodes[chosen]).is_unique:
        at = pd.Index(barcodes[chosen]).get_indexer(names)
    else:
        known_sections = set(sections[chosen])
        naming = (
            name for name, values in own.obs.items() if set(map(str, values.unique())) <= known_sections
        )
        key = library_key or next(naming, None)
        if key is None:
            cause = f"the table's names occur in the sections {listing(dict.fromkeys(sections[chosen]))}."
            raise InputError(
                _SOURCE,
                cause,
                "Say which it is with `section=`, or name its column of sections with `library_key=`.",
            )
        known = pd.MultiIndex.from_arrays([sections[chosen], barcodes[chosen]])
        at = known.get_indexer(
            pd.MultiIndex.from_arrays([split_by(Path(_SOURCE), own.obs, key).sections, names])
        )
        if (at < 0).all():
            cause = (
                f"obs[{key!r}] of the table names none of the sections {listing(dict.fromkeys(sections))}."
            )
            raise InputError(_SOURCE, cause, "Name the right column with `library_key=`.")
    return np.where(at < 0, -1, chosen[at])


def _check_counts(adata: AnnData, own: AnnData, rows: np.ndarray) -> None:
    """Tables of other tissue often have the same names, such as 0, 1, 2 or a Visium slide's barcodes."""
    try:
        counts = own_counts(own, None)
    except InputError:
        return
    if hasattr(counts, "sum"):
        theirs = np.asarray(counts.sum(axis=1)).ravel()[rows >= 0]
        ours = adata.obs["total_counts"].to_numpy()[rows[rows >= 0]]
        # Either may have lost genes since, which leaves the totals in step.
        if np.ptp(ours) and np.ptp(theirs) and np.corrcoef(np.log1p(ours), np.log1p(theirs))[0, 1] < 0.5:
            raise InputError(
                _SOURCE, "the table's rows have the results' names, but other counts.", _SAME_CELLS
            )
