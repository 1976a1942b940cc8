"""Finds the programmes, and describes each by its members."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from svgmrf.covariation.factors import MOST_PROGRAMMES, find_factors
from svgmrf.covariation.scores import Scores
from svgmrf.stages.programmes.stability import programme_stability

# A group that often fails to return is no ground for explaining away two genes that do.
_FIRM_STABILITY = 0.7
_GENES_IN_A_NAME = 3


@dataclass(frozen=True)
class Programmes:
    loadings: pd.DataFrame  # all genes × programmes
    members: pd.DataFrame  # programme, gene, loading
    summary: pd.DataFrame  # programme, name, genes, n_genes, stability, variance_share
    warnings: list[str]

    @property
    def firm(self) -> list[str]:
        """Those that are removed before pairs are sought."""
        return self.summary.loc[self.summary["stability"] >= _FIRM_STABILITY, "programme"].tolist()


def find_programmes(scores: Scores, genes: Sequence[str], *, seed: int) -> Programmes:
    factors = find_factors(scores, seed=seed)
    ids = np.array([f"P{number + 1}" for number in range(factors.loadings.shape[1])], dtype=object)
    loadings = pd.DataFrame(factors.loadings, index=list(genes), columns=ids)
    number, gene = np.nonzero(factors.members.T)
    order = np.lexsort((-factors.loadings[gene, number], number))
    number, gene = number[order], gene[order]
    members = pd.DataFrame(
        {"programme": ids[number], "gene": loadings.index[gene], "loading": factors.loadings[gene, number]}
    )
    lists = [members.loc[members["programme"] == programme, "gene"].tolist() for programme in ids]
    summary = pd.DataFrame(
        {
            "programme": ids,
            "name": [", ".join(own[:_GENES_IN_A_NAME]) for own in lists],
            "genes": [";".join(own) for own in lists],
            "n_genes": factors.members.sum(axis=0),
            "stability": programme_stability(scores, factors, seed=seed),
            "variance_share": (factors.loadings**2).sum(axis=0) / max(scores.values.any(axis=0).sum(), 1),
        }
    )
    warning = (
        f"Programmes were sought in the {MOST_PROGRAMMES} strongest components only, and all of these stand "
        "above the noise. Weaker programmes may be missing, and their members may appear as coupled pairs."
    )
    return Programmes(
        loadings, members, summary, [warning] * (factors.directions.shape[1] == MOST_PROGRAMMES)
    )
