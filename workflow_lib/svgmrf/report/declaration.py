"""How a result declares its figures, and its part of the page."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from svgmrf.report.results import Results
from svgmrf.tables.declaration import Column

MAX_PANELS = 30  # regions, sections, programmes or cell types in one figure
MAX_ROWS = 20_000  # of a table on the page
MAX_TERMS = 3_000


class Drawing(NamedTuple):
    """A file of `figures/` and a function of `svgmrf.pl`, which takes the keywords of `draw`."""

    draw: Callable[..., Figure]
    step: str | None
    """The step that it needs."""
    has_content: Callable[[Results], Any] = lambda _: True
    otherwise: str = ""
    """Why there is nothing to draw, though the step has run."""
    example: str = ""
    """Keywords, for the example in its help."""
    has_more: Callable[[Results], Any] = lambda _: False
    """Whether a notebook can draw it, though the report has no need of it."""


class Listing(NamedTuple):
    """A table that the page lets a reader search and sort. A column with no value at all is left out."""

    table: str
    columns: str
    """Their names, between spaces."""
    rows: Callable[[Results], pd.DataFrame | None] | None = None
    """In place of the whole table. The most telling come first, so that the cap drops the least."""
    cap: int = MAX_ROWS
    further: Mapping[str, Column] = {}
    """The columns that `rows` adds."""


class Part(NamedTuple):
    """A result's part of the report, beside the text in its `section.html.j2`."""

    figures: Mapping[str, Drawing] = {}
    listings: Mapping[str, Listing] = {}
    quoted: Callable[[Results], Mapping[str, Any]] = lambda _: {}
    """What sentences quote. Every template finds it in `found`."""
    other_steps: tuple[str, ...] = ()
    """Its steps that declare no table, whose warnings belong beside it too."""


def has_rows(*tables: str) -> Callable[[Results], bool]:
    return lambda results: any(len(results.table(name)) for name in tables)


def as_rows(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.to_dict("records")
