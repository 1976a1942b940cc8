"""Real human symbols for simulated genes, so that the demo has GO terms and transcription factors to find."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.annotation import shipped_gene_sets, shipped_transcription_factors

_GENES_FROM_TERM = 15
_FACTORS_FROM_TERM = 3
_LARGEST_TERM = 60


def name_genes(
    edges: pd.DataFrame, n_genes: int, rng: np.random.Generator, programmes: Sequence[np.ndarray] = ()
) -> np.ndarray:
    """Name each region's hubs from one random GO term, the largest after its transcription factors.

    `edges` is `PlantedGenes.edges()`. The members of each of `programmes` share a term too.
    All other genes get random symbols.
    """
    terms = [term.genes for term in shipped_gene_sets().values()]
    factors = shipped_transcription_factors()
    # Quality control would take mitochondrial symbols for a sign of damage.
    unused = {gene for gene in set().union(*terms) if not gene.upper().startswith("MT-")}
    if n_genes > len(unused):
        raise InputError("genes", f"only {len(unused)} symbols are at hand.", "Ask for fewer genes.")
    names = np.full(n_genes, "", dtype=object)
    for _, own in edges[edges["unique"]].groupby("region"):
        degree = np.bincount(own[["first", "second"]].to_numpy().ravel())
        hubs = np.argsort(-degree, kind="stable")[: min(_GENES_FROM_TERM, np.count_nonzero(degree))]
        suitable = [
            term
            for term in terms
            if _GENES_FROM_TERM <= len(term) <= _LARGEST_TERM
            and len(term & factors) >= _FACTORS_FROM_TERM
            and term <= unused
        ]
        if not suitable:
            break
        term = suitable[rng.integers(len(suitable))]
        leaders = list(rng.permutation(sorted(term & factors))[:_FACTORS_FROM_TERM])
        names[hubs] = [*leaders, *rng.permutation(sorted(term - set(leaders)))][: len(hubs)]
        unused -= set(names[hubs])
    for members in programmes:
        suitable = [term for term in terms if len(members) <= len(term) <= _LARGEST_TERM and term <= unused]
        if suitable:
            names[members] = rng.permutation(sorted(suitable[rng.integers(len(suitable))]))[: len(members)]
            unused -= set(names[members])
    unnamed = names == ""
    names[unnamed] = rng.choice(sorted(unused), unnamed.sum(), replace=False)
    return names.astype(str)
