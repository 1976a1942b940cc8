"""The result tables of an AnnData, as the workflow writes them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from svgmrf.annotated import records
from svgmrf.annotated.cohort import frames_and_positions, stored_spots
from svgmrf.annotated.under_tissue import under_tissue
from svgmrf.errors import InputError
from svgmrf.tables.catalogue import TABLES
from svgmrf.tables.declaration import SPOT
from svgmrf.tables.tsv import conform
from svgmrf.tissue.spots import spot_table

if TYPE_CHECKING:
    from anndata import AnnData

_Function = TypeVar("_Function", bound=Callable[..., Any])
_DOCSTRING = """{table.about}

Parameters
----------
adata
    An AnnData on which `sv.tl.{table.tool}` has run, or one from `sv.load`.
key
    The `key_added` of the result. By default, the last one used.

Returns
-------
The table of `{table.path}`, with these columns:

{columns}

Examples
--------
>>> sv.get.{table.name}(adata).head()
"""


def table(adata: "AnnData", name: str, key: str | None = None) -> pd.DataFrame:
    declared, adata = TABLES[name], under_tissue(adata)
    if name == "spots":
        return conform(declared, _spots(adata, key or region_column(adata)))
    record = records.require(adata, declared.step, key)
    if name in record.slots:
        return conform(declared, _by_spot(adata, record.slot(adata, name)))
    if name not in record.tables:
        remedy = f"Run `sv.tl.{declared.tool}` again; its help says when it makes this table."
        raise InputError("adata", f"it has no table {declared.path}.", remedy)
    found = record.table(name)
    if name == "edges":
        marks = records.lookup(adata, "explain_edges", record.key)
        # The marks of an earlier fit are void. Those that other steps have outdated are refused.
        if marks and marks.upstream["networks"][1] == record.stamp:
            found = found.assign(**records.require(adata, "explain_edges", record.key).table("marks"))
    # What an earlier release stored lacks the columns that came later.
    return conform(declared, found.assign(**{name: None for name in declared.columns if name not in found}))


def optional_table(adata: "AnnData", name: str, key: str | None = None) -> pd.DataFrame | None:
    """None if its step was not run, or no longer fits."""
    record = records.current(adata, TABLES[name].step, key)
    return table(adata, name, record.key) if record and name in {*record.tables, *record.slots} else None


def region_column(adata: "AnnData") -> str:
    """The column of `obs` that the results are grouped by."""
    for step in ("networks", "programmes", "markers"):
        if (record := records.current(adata, step)) and "groupby" in record.state:
            return str(record.state["groupby"])
    found = records.lookup(adata, "regions")
    return found.key if found else "region"


def _spots(adata: "AnnData", groupby: str) -> pd.DataFrame:
    if groupby not in adata.obs:
        remedy = "Run `sv.tl.regions`, or name your own labels with `key=`."
        raise InputError("adata", f"its obs has no column {groupby!r}.", remedy)
    spots, labels = stored_spots(adata), adata.obs[groupby]
    regions = labels.astype(str).where(labels.notna()).to_numpy()
    frames, positions = frames_and_positions(adata, spots, spots[["x_um", "y_um"]], groupby)
    return spot_table(spots.assign(block=frames), positions, regions)


def _by_spot(adata: "AnnData", values: pd.DataFrame) -> pd.DataFrame:
    """Spots with no value have no row, and a table with no column of values has none at all."""
    has_value = np.asarray(values.notna().any(axis=1))
    spots = stored_spots(adata)[list(SPOT)]
    return pd.concat([part[has_value].reset_index(drop=True) for part in (spots, values)], axis=1)


def warnings(adata: "AnnData") -> list[str]:
    """What the steps had to say about their results.

    Parameters
    ----------
    adata
        An AnnData on which steps have run, or one from `sv.load`.

    Returns
    -------
    Each warning once, as in `run.json`.

    Examples
    --------
    >>> print(*sv.get.warnings(adata), sep="\\n")
    """
    fitting = (record for record in records.records(adata) if not records.why_outdated(adata, record))
    return list(dict.fromkeys(warning for record in fitting for warning in record.warnings))


def with_table_help(function: _Function) -> _Function:
    declared = TABLES[function.__name__]
    columns = {**declared.columns, **({"others": declared.further} if declared.further else {})}
    listed = "\n".join(f"- `{name}`: {column.meaning}" for name, column in columns.items())
    function.__doc__ = _DOCSTRING.format(table=declared, columns=listed)
    return function
