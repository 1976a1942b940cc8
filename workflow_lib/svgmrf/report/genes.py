"""The names by which a reader may ask for a gene."""

import re

import pandas as pd

from svgmrf.inputs.annotation import shipped_gene_names, standard_symbols
from svgmrf.report.results import Results

# What pathologists call these. The shipped aliases lack them, mostly because each also names another gene.
_COMMON = {
    **{"ESR1": "ER", "PGR": "PR", "PDCD1": "PD-1", "MKI67": "Ki-67", "ACTA2": "SMA aSMA", "MS4A1": "CD20"},
    **{"CD3E": "CD3", "FCGR3A": "CD16", "IL2RA": "CD25", "CDKN2A": "p16", "CDKN1A": "p21", "TP63": "p63"},
    **{"POU5F1": "OCT4", "S100A4": "FSP1", "NKX2-1": "TTF-1", "CDH1": "E-cadherin", "VIM": "vimentin"},
}


def other_names(results: Results) -> pd.Series:
    """For each gene, between spaces: its id, and its ids and aliases in the shipped annotation.

    A mouse gene has those of its human orthologue, less the ids.
    """
    genes, species = results.tissue.genes, results.run["facts"].get("species")
    spellings = {gene: [str(gene_id).partition(".")[0], gene.upper()] for gene_id, gene in genes.items()}
    if species == "mouse":
        symbols = standard_symbols(results.source.annotations.var, species)
        spellings = {gene: sorted(own) for gene, own in symbols.items()}
    wanted = {name for own in spellings.values() for name in own}
    rows = shipped_gene_names() if species in ("human", "mouse") else ()
    known = {name: row for row in rows for name in wanted.intersection(row)}
    names = []
    for gene_id, gene in genes.items():
        row = next((known[name] for name in spellings[gene] if name in known), [gene])
        own = [str(gene_id), *_COMMON.get(row[0], "").split()]
        own += row if species == "human" else [name for name in row if not name.startswith("ENSG0")]
        names.append(" ".join(name for name in dict.fromkeys(own) if name != gene))
    return pd.Series(names, genes.to_numpy())


def find_genes(results: Results, name: str) -> list[int]:
    """The columns of the genes that `name` may mean. A gene's own name goes before another's alias."""
    genes = results.tissue.genes.tolist()
    if name in genes:
        return [genes.index(name)]
    wanted = _folded(name)
    found = [column for column, gene in enumerate(genes) if _folded(gene) == wanted]
    return found or [
        column for column, names in enumerate(other_names(results)) if wanted in _folded(names, " ").split()
    ]


def _folded(name: str, space: str = "") -> str:
    """PD-L1, pdl1 and PD L1 are one name. The page's script folds them alike."""
    return re.sub(r"\s", space, name.replace("-", "")).lower()
