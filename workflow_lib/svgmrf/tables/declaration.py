"""How a result table and its columns are declared."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

Kind = Literal["text", "number", "flag"]


class Column(NamedTuple):
    kind: Kind
    meaning: str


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


def text(meaning: str) -> Column:
    """A name, which is never read as a number or as missing."""
    return Column("text", meaning)


def number(meaning: str) -> Column:
    return Column("number", meaning)


def flag(meaning: str) -> Column:
    """True or False; blank where the question was not asked."""
    return Column("flag", meaning)


def each(column: Column, *names: str) -> dict[str, Column]:
    """Columns that one sentence describes."""
    return dict.fromkeys(names, column)


SPOT = each(text("The spot"), "section", "barcode")
REGION = {"region": text("The region")}
REGION_PAIR = each(text("The two regions"), "region_a", "region_b")
GENE_PAIR = each(text("The two genes"), "gene_a", "gene_b")
