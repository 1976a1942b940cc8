"""The shipped gene sets, factors and chromosomes, and the matching of genes to any list of names."""

import json
import lzma
import re
from collections.abc import Callable, Iterable, Iterator, Set
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.inputs.user_files.gene_lists import GeneSet

_DATA = Path(__file__).parents[1] / "data"
_VERSIONED_ID = re.compile(r"(ENS[A-Z]*G\d+)\.\d+")


class GeneMatch(NamedTuple):
    names: dict[str, str]
    """The vocabulary's name for each `gene` that has one. Two genes may share a name."""
    rate: float
    """The share of the data set's genes that have one."""
    through_orthologues: bool


def shipped_gene_sets() -> dict[str, GeneSet]:
    """Human GO Biological Process terms by id."""
    return dict(_gene_sets())


@cache
def _gene_sets() -> dict[str, GeneSet]:
    return {
        term: GeneSet(name, frozenset(genes)) for term, name, *genes in _rows("go_biological_process.gmt")
    }


def shipped_transcription_factors(factors: str = "go") -> set[str]:
    """Human symbols: all under GO:0003700 for `go`, or those that are `sequence_specific`."""
    return {symbol for symbol, kind in _rows("transcription_factors.tsv") if factors in ("go", kind)}


def shipped_chromosomes(species: str) -> dict[str, list[str]]:
    """The symbols on each human chromosome arm, or each mouse chromosome. Other species have none."""
    return {place: genes for own, place, *genes in _rows("chromosomes.tsv") if own == species}


def shipped_gene_names() -> Iterator[list[str]]:
    """Each human gene's symbol, its Ensembl ids, and the aliases that mean only this gene."""
    return (" ".join(row).split() for row in _rows("human_genes.tsv"))


def is_known_gene(name: str) -> bool:
    """Whether this is a symbol, alias or Ensembl id of a human or mouse gene, in any letter case."""
    return bool(_human_symbol(name) or _mouse_id(name))


def is_mitochondrial(symbols: pd.Series) -> np.ndarray:
    """Of all the genes of a data set, by symbol or Ensembl id."""
    names = symbols.astype(str).reset_index(drop=True)
    if (is_id := names.str.match(r"ENS(MUS)?G\d")).mean() > 0.5:
        own = (_human_symbol(name) or _mouse_genes()[2].get(_folded(name), name) for name in names[is_id])
        names = names.mask(is_id, pd.Series(own, names.index[is_id]))
    is_prefixed = names.str.match(r"MT[-._:]", case=False)
    # Many references have no prefix. COX1 and COX2 alone are old names of PTGS1 and PTGS2.
    is_bare = names.str.fullmatch(r"(MT)?(ND[1-6]|ND4L|COX?[1-3]|ATP[68]|CYT?B)", case=False)
    has_bare = names[is_bare].str.contains(r"ND\d|CYTB", case=False).any()
    return (is_prefixed | (is_bare & has_bare)).to_numpy(bool)


def standard_symbols(var: pd.DataFrame, species: str) -> dict[str, set[str]]:
    """For each `gene` of `var`, its current human symbol, or for a mouse its own and its orthologue's.

    A probe for several genes (TPSAB1/B2) stands for the first. Genes of other species have no symbols.
    """
    if species not in ("human", "mouse"):
        return {gene: set() for gene in var["gene"]}
    standard = {}
    for gene_id, symbol, gene in zip(
        var.index.astype(str), var["symbol"].astype(str), var["gene"], strict=True
    ):
        symbol = symbol.partition("/")[0]
        if species == "human":
            standard[gene] = {_human_symbol(gene_id) or _human_symbol(symbol) or _folded(symbol)}
            continue
        own = _mouse_genes()[2].get(_mouse_id(gene_id) or _mouse_id(symbol) or "", symbol)
        namesake = own.upper() if _folded(own) in _current_human_symbols() else None
        standard[gene] = {own, _human_orthologue(own) or namesake or own}
    return standard


def sources() -> str:
    releases = json.loads((_DATA / "releases.json").read_text(encoding="utf-8"))
    return (
        f"Gene Ontology Biological Process (ontology of {releases['ontology']}, human annotations of "
        f"{releases['annotations']}), from Bioconductor's GO.db and org.Hs.eg.db."
    )


def match_genes(var: pd.DataFrame, vocabulary: Set[str], species: str | None) -> GeneMatch:
    """Find each gene of `var` (index: gene id; columns: symbol, gene) among symbols or Ensembl ids.

    The surest evidence goes first, and a name that it has claimed is not open to weaker evidence.
    Orthologues are used where `species` and the vocabulary's differ; None is a species not known.
    """
    spellings = {
        gene: (str(gene_id), str(symbol), gene)
        for gene_id, symbol, gene in zip(var.index, var["symbol"], var["gene"], strict=True)
    }
    names: dict[str, str] = {}

    def match(
        gene_key: Callable[[str], str | None], name_key: Callable[[str], str | None], *, first_only: bool
    ) -> int:
        """Pair open genes and open names of equal keys. `first_only` lets a known id overrule the symbol."""
        open_names = sorted(vocabulary - set(names.values()), reverse=True)
        name_of = {key: name for name in open_names if (key := name_key(name))}
        before = len(names)
        for gene in spellings.keys() - names.keys():
            keys = [key for spelling in spellings[gene] if (key := gene_key(spelling))]
            found = [name_of[key] for key in keys[: 1 if first_only else None] if key in name_of]
            if found:
                names[gene] = found[0]
        return len(names) - before

    # Capitals say nothing of a list's species, and GSTM5 is not the same gene in both.
    lists_mouse = species in ("human", "mouse") and _is_mouse_vocabulary(vocabulary)
    orthologous = 0
    if species == "human" and lists_mouse:
        orthologous = match(_human_symbol, _human_orthologue, first_only=True)
    match(str, str, first_only=False)
    if species == "mouse" and lists_mouse:
        match(_folded, _folded, first_only=False)
        match(_mouse_id, _mouse_id, first_only=True)
        orthologous = match(_human_orthologue, _only_human, first_only=True)
    elif species == "mouse":
        orthologous = match(_human_orthologue, _human_not_mouse, first_only=True)
    match(_folded, _folded, first_only=False)
    if species != "mouse":
        match(_human_symbol, _human_symbol, first_only=True)
    if species != "human":
        match(_mouse_id, _mouse_id, first_only=True)
    ordered = {gene: names[gene] for gene in spellings if gene in names}
    return GeneMatch(ordered, len(names) / max(len(spellings), 1), orthologous > 0)


def _is_mouse_vocabulary(vocabulary: Set[str]) -> bool:
    """By the names that only one species has, such as TRP53 and H2-K1 against TP53 and HLA-A."""
    current = _current_human_symbols()
    mouse = sum(bool(_mouse_id(name)) and _folded(name) not in current for name in vocabulary)
    human = sum(bool(_only_human(name)) and _folded(name) in current for name in vocabulary)
    human += sum(name.upper().startswith("ENSG0") for name in vocabulary)
    return mouse > human


def _only_human(name: str) -> str | None:
    return None if _mouse_id(name) else _human_symbol(name)


@cache
def _current_human_symbols() -> frozenset[str]:
    return frozenset(map(_folded, _human_symbols().values()))


def _folded(name: str) -> str:
    """In capitals, and without an Ensembl id's version. R's `make.names` writes HLA-DRA as HLA.DRA."""
    name = name.strip().upper()
    versioned = _VERSIONED_ID.fullmatch(name)
    return versioned[1] if versioned else name.replace(".", "-")


def _human_symbol(name: str) -> str | None:
    return _human_symbols().get(_folded(name))


def _human_not_mouse(name: str) -> str | None:
    """A name that both species know is human only in its exact human spelling: TTN, but not Ttn or ttn."""
    symbol = _human_symbol(name)
    return symbol if name == symbol or not _mouse_id(name) else None


def _mouse_id(name: str) -> str | None:
    return _mouse_genes()[0].get(_folded(name))


def _human_orthologue(name: str) -> str | None:
    return _mouse_genes()[1].get(_mouse_id(name) or "")


@cache
def _human_symbols() -> dict[str, str]:
    """The current symbol, by folded symbol, Ensembl id or alias."""
    return _unambiguous(
        (name, symbol)
        for symbol, ids, aliases in _rows("human_genes.tsv")
        for name in (symbol, *ids.split(), *aliases.split())
    )


@cache
def _mouse_genes() -> tuple[dict[str, str], dict[str, str], dict[str, str]]:
    """The mouse gene's id by folded id or symbol; and by id, its human orthologue's symbol and its own."""
    rows = list(_rows("mouse_genes.tsv"))
    ids = _unambiguous((name, gene_id) for gene_id, symbol, _, _ in rows for name in (gene_id, symbol))
    orthologues = {
        gene_id: _human_symbol(human_id) or _human_symbol(human_symbol) or human_symbol
        for gene_id, _, human_id, human_symbol in rows
        if human_symbol
    }
    return ids, orthologues, {gene_id: symbol for gene_id, symbol, _, _ in rows}


def _unambiguous(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Meanings by name in capitals, less the names that have two."""
    meanings: dict[str, str] = {}
    ambiguous = set()
    for name, meaning in pairs:
        if meanings.setdefault(key := name.upper().replace(".", "-"), meaning) != meaning:
            ambiguous.add(key)
    return {name: meaning for name, meaning in meanings.items() if name not in ambiguous}


def _rows(name: str) -> Iterator[list[str]]:
    with lzma.open(_DATA / f"{name}.xz", "rt", encoding="utf-8") as lines:
        yield from (line.rstrip("\n").split("\t") for line in lines)
