"""Over-representation of gene sets among each region's hubs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import compress

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control, hypergeom

from svgmrf.inputs.user_files.gene_lists import GeneSet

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
    background = set(background)
    named = {names[gene] for gene in background & names.keys()}
    n_genes = len(named) + len(background - names.keys())
    members = {term: named & gene_set.genes for term, gene_set in gene_sets.items()}
    terms = {term: own for term, own in members.items() if max(min_size, 1) <= len(own) <= max_size}

    rows = []
    for region, genes in hubs.items():
        chosen, genes_of_name = background.intersection(genes), defaultdict(list)
        for gene in chosen & names.keys():
            genes_of_name[names[gene]].append(gene)
        query = set(genes_of_name)
        n_hubs = len(query) + len(chosen - names.keys())
        for p, term, adjusted_p in _test_terms(query, terms, n_hubs, n_genes):
            hits, size = query & terms[term], len(terms[term])
            fold = len(hits) * n_genes / (n_hubs * size)
            listed = ";".join(sorted(gene for name in hits for gene in genes_of_name[name]))
            description = gene_sets[term].description or term
            rows.append((region, term, description, len(hits), size, n_hubs, fold, p, adjusted_p, listed))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _test_terms(
    query: set[str], terms: dict[str, set[str]], n_hubs: int, n_genes: int
) -> list[tuple[float, str, float]]:
    """p, term and adjusted p of each term that overlaps `query`, best first. The others have p = 1."""
    overlap_and_size = np.array([(len(query & own), len(own)) for own in terms.values()]).reshape(-1, 2)
    if not overlap_and_size[:, 0].any():
        return []
    cases, case_of = np.unique(overlap_and_size, axis=0, return_inverse=True)
    p = hypergeom.sf(cases[:, 0] - 1, n_genes, cases[:, 1], n_hubs).clip(0, 1)[case_of.ravel()]
    tests = zip(p.tolist(), terms, false_discovery_control(p).tolist(), strict=True)
    return sorted(compress(tests, overlap_and_size[:, 0]))
