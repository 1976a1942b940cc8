"""How a result table and its columns are declared."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

Kind = Literal["text", "number", "flag"]
Shown = Literal["text", "prose", "gene", "region", "programme", "decimal", "integer", "share", "p", "flag"]


class Column(NamedTuple):
    kind: Kind
    meaning: str
    heading: str = ""
    """On the report's page. By default, its name in words."""
    shown: Shown | None = None
    """How the page shows, searches and sorts it. By default that follows from its name and kind."""


class Table(NamedTuple):
    name: str
    """Its function in `svgmrf.get`."""
    path: str
    step: str
    """The step whose record holds it."""
    tool: str
    """The function of `svgmrf.tl` that makes it."""
    about: str
    columns: Mapping[str, Column]
    further: Column | None = None
    """For a table of spots: the columns after `columns`, whose names come from the data."""


def text(meaning: str, heading: str = "", shown: Shown | None = None) -> Column:
    """A name, which is never read as a number or as missing."""
    return Column("text", meaning, heading, shown)


def number(meaning: str, heading: str = "", shown: Shown | None = None) -> Column:
    return Column("number", meaning, heading, shown)


def flag(meaning: str, heading: str = "") -> Column:
    """True or False; blank where the question was not asked."""
    return Column("flag", meaning, heading)


def each(column: Column, *names: str) -> dict[str, Column]:
    """Columns that one sentence describes."""
    return dict.fromkeys(names, column)


SPOT = each(text("The spot"), "section", "barcode")
REGION = {"region": text("The region")}
REGION_PAIR = each(text("The two regions"), "region_a", "region_b")
GENE_PAIR = each(text("The two genes"), "gene_a", "gene_b")
PROGRAMME = {"programme": text("The programme: P1, P2 and so on")}
TERM = {"term_id": text("The term", "Id"), "term": text("The term", shown="prose")}
