"""Over-representation of gene sets among each region's hubs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import pandas as pd
from scipy.stats import false_discovery_control

from svgmrf.inputs.typed.gene_lists import GeneSet

_COLUMNS = {
    "region": object,
    "term_id": object,
    "term": object,
    "overlap": int,
    "term_size": int,
    "n_hubs": int,
    "fold_enrichment": float,
    "p": float,
    "adjusted_p": float,
    "genes": object,
}


def enrich(
    hubs: Mapping[str, Iterable[str]],
    background: Iterable[str],
    gene_sets: Mapping[str, GeneSet],
    names: Mapping[str, str],
    *,
    min_size: int,
    max_size: int,
) -> pd.DataFrame:
    """Hypergeometric tests against `background`: a row for each region and term that holds one of its hubs.

    `names` gives each gene's name in `gene_sets`. Genes that share one (paralogues with one orthologue)
    count once. A term's size is its number of background genes. Each region is adjusted apart.
    """
    # Genes go to gseapy as tokens, since it guesses at the case and kind of real names.
    background = set(background)
    token_of_name = {
        name: f"N{i}" for i, name in enumerate({names[gene] for gene in background & names.keys()})
    }
    token_of_gene = {
        gene: token_of_name[names[gene]] if gene in names else f"U{i}" for i, gene in enumerate(background)
    }
    universe = set(token_of_gene.values())
    terms = {}
    for term, gene_set in gene_sets.items():
        members = [token_of_name[name] for name in token_of_name.keys() & gene_set.genes]
        if max(min_size, 1) <= len(members) <= max_size:
            terms[term] = members

    rows = []
    for region, genes in hubs.items():
        genes_of_token = defaultdict(list)
        for gene in background.intersection(genes):
            genes_of_token[token_of_gene[gene]].append(gene)
        n_hubs = len(genes_of_token)
        for term, p, adjusted_p in _test_terms(set(genes_of_token), terms, universe):
            hits = genes_of_token.keys() & terms[term]
            size = len(terms[term])
            fold = len(hits) * len(universe) / (n_hubs * size)
            listed = ";".join(sorted(gene for token in hits for gene in genes_of_token[token]))
            description = gene_sets[term].description or term
            rows.append((region, term, description, len(hits), size, n_hubs, fold, p, adjusted_p, listed))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _test_terms(
    query: set[str], terms: dict[str, list[str]], universe: set[str]
) -> list[tuple[str, float, float]]:
    """Term, p and adjusted p of each term that overlaps `query`, best first."""
    if all(query.isdisjoint(members) for members in terms.values()):
        return []
    import gseapy

    found = gseapy.enrich(
        sorted(query), terms, background=sorted(universe), outdir=None, no_plot=True
    ).results
    # gseapy adjusts over the overlapping terms alone, but the others were tested too, and gave p = 1.
    p = found["P-value"].clip(0, 1).tolist()
    adjusted = false_discovery_control(p + [1.0] * (len(terms) - len(p)))[: len(p)]
    return sorted(zip(found["Term"], p, adjusted, strict=True), key=lambda row: (row[1], row[0]))
