"""The markers by which programmes are labelled: ours, or a user's, as genes of the data."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

import pandas as pd
import yaml

from svgmrf.inputs.annotation import match_genes, standard_symbols

_GENE_FIELDS = ("defining", "supporting", "where")


@dataclass(frozen=True)
class Entry:
    """See data/vocabulary.yaml for what the fields mean."""

    defining: frozenset[str]
    supporting: frozenset[str] = frozenset()
    within: str = ""
    needs_broader: bool = False
    where: frozenset[str] | None = None
    note: str = ""
    is_own: bool = False  # one of the user's sets

    @property
    def markers(self) -> frozenset[str]:
        return self.defining | self.supporting

    def holds_in(self, expressed: Set[str]) -> bool:
        return self.where is None or len(self.where & expressed) >= max(2, len(self.where) / 2)


Vocabulary = Mapping[str, Entry]


@cache
def shipped_vocabulary() -> Vocabulary:
    """With human and mouse symbols, as the file has them."""
    text = (files("svgmrf") / "data" / "vocabulary.yaml").read_text(encoding="utf-8")
    return {
        label: Entry(
            **entry | {kind: frozenset(entry[kind].split()) for kind in _GENE_FIELDS if kind in entry}
        )
        for label, entry in yaml.safe_load(text).items()
    }


def measured_vocabulary(var: pd.DataFrame, species: str) -> Vocabulary:
    """Our vocabulary, with the genes of `var` for its markers."""
    genes_of = genes_by_symbol(var, species)

    def measured(symbols: Iterable[str]) -> frozenset[str]:
        return frozenset(gene for symbol in symbols for gene in genes_of.get(symbol, ()))

    return {
        label: replace(
            entry,
            defining=measured(entry.defining),
            supporting=measured(entry.supporting),
            where=entry.where and measured(entry.where),
        )
        for label, entry in shipped_vocabulary().items()
    }


def genes_by_symbol(var: pd.DataFrame, species: str) -> dict[str, list[str]]:
    genes_of = defaultdict(list)
    for gene, symbols in standard_symbols(var, species).items():
        for symbol in symbols:
            genes_of[symbol].append(gene)
    return dict(genes_of)


def own_vocabulary(sets: Mapping[str, Collection[str]], var: pd.DataFrame, species: str) -> Vocabulary:
    """A user's sets, with the genes of `var` for their markers. Every marker counts as defining."""
    var = var.assign(symbol=var["symbol"].astype(str).str.partition("/")[0])
    unmatched, genes_of = {name for genes in sets.values() for name in genes}, defaultdict(list)
    # A round matches each gene to one name, and two sets may spell it differently.
    while unmatched and (matched := match_genes(var, unmatched, species).names):
        for gene, name in matched.items():
            genes_of[name].append(gene)
        unmatched -= genes_of.keys()
    return {
        label: Entry(frozenset(gene for name in genes for gene in genes_of.get(name, ())), is_own=True)
        for label, genes in sets.items()
    }


def broader_entries(vocabulary: Vocabulary, label: str) -> list[str]:
    """From the nearest to the broadest."""
    within = vocabulary[label].within if label in vocabulary else ""
    return [within, *broader_entries(vocabulary, within)] if within else []


def are_related(vocabulary: Vocabulary, one: str, other: str) -> bool:
    """Whether they are the same, or one lies within the other."""
    return (
        one == other or one in broader_entries(vocabulary, other) or other in broader_entries(vocabulary, one)
    )


def all_markers(vocabulary: Vocabulary, label: str) -> frozenset[str]:
    """An entry's own, and those of the entries that it lies within."""
    return frozenset().union(
        *(vocabulary[own].markers for own in (label, *broader_entries(vocabulary, label)))
    )
