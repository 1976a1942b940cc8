"""Lists and sets of genes."""

from typing import NamedTuple


class GeneSet(NamedTuple):
    description: str
    genes: frozenset[str]
