"""Each result table of an AnnData, as the workflow writes it. There is one function for each."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from svgmrf.annotated import records, tables
from svgmrf.tables.columns import TABLES
from svgmrf.tables.declaration import Table

if TYPE_CHECKING:
    from anndata import AnnData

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


def _getter(table: Table) -> Callable[..., pd.DataFrame]:
    def get(adata: "AnnData", *, key: str | None = None) -> pd.DataFrame:
        return tables.table(adata, table.name, key)

    columns = {**table.columns, **({"others": table.further} if table.further else {})}
    listed = "\n".join(f"- `{name}`: {column.meaning}" for name, column in columns.items())
    get.__name__ = get.__qualname__ = table.name
    get.__doc__ = _DOCSTRING.format(table=table, columns=listed)
    return get


_GETTERS = {name: _getter(table) for name, table in TABLES.items()}
__all__ = [*_GETTERS, "warnings"]


def __getattr__(name: str) -> Callable[..., pd.DataFrame]:
    if name not in _GETTERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _GETTERS[name]


def __dir__() -> list[str]:
    return sorted(__all__)
