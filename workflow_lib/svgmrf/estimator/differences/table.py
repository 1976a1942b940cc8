"""From each group's partial correlations to a table of differences with adjusted p-values.

The same samples chose the edges, out of all gene pairs, and an edge that chance put into one group looks
like a difference. The adjustment allows for that through the two groups' pooled correlation: it shows how
many pairs chance would have made as strong, yet is independent of the difference when there is none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np
import pandas as pd
from scipy import special

from svgmrf.estimator.differences.partials import Partials
from svgmrf.estimator.false_discoveries import adjusted_p

COLUMNS = [
    "region_a",
    "region_b",
    "gene_a",
    "gene_b",
    "partial_a",
    "partial_b",
    "difference",
    "p",
    "adjusted_p",
]


@dataclass(frozen=True)
class Comparison:
    """Two groups' estimates for the same edges. Each property has NaN for an edge that cannot be tested."""

    groups: tuple[int, int]  # positions among the labels
    edges: np.ndarray  # edges x 2 column numbers
    first: Partials
    second: Partials

    @property
    def difference(self) -> np.ndarray:
        return self.first.correlation - self.second.correlation

    @property
    def p(self) -> np.ndarray:
        """Welch's test on Fisher's z. Its heavier tails matter when few spots are effectively independent."""
        variance_a, variance_b = 1 / self.first.effective_spots, 1 / self.second.effective_spots
        gap = np.arctanh(self.first.correlation) - np.arctanh(self.second.correlation)
        freedom = (variance_a + variance_b) ** 2 / (variance_a**3 + variance_b**3)
        return 2 * special.stdtr(freedom, -np.abs(gap) / np.sqrt(variance_a + variance_b))

    @property
    def pooled_p(self) -> np.ndarray:
        weighted = sum(
            np.arctanh(each.correlation) * each.effective_spots for each in (self.first, self.second)
        )
        spots = self.first.effective_spots + self.second.effective_spots
        return 2 * special.ndtr(-np.abs(weighted) / np.sqrt(spots))


def difference_table(
    comparisons: Sequence[Comparison], labels: np.ndarray, genes: np.ndarray
) -> pd.DataFrame:
    """One row for each edge of each comparison in which it can be tested, most significant first.

    `genes` names every column that the model saw. The index counts through the comparisons' edges.
    """
    if not comparisons:
        return pd.DataFrame({column: np.empty(0) for column in COLUMNS})
    parts = []
    for number, each in enumerate(comparisons):
        names = genes[_in_order_of_names(each.edges, genes).T]
        groups = (labels[np.full(len(each.edges), group)] for group in each.groups)
        values = *groups, *names, each.first.correlation, each.second.correlation, each.difference, each.p
        part = pd.DataFrame(dict(zip(COLUMNS[:-1], values, strict=True)))
        parts.append(part.assign(pooled_p=each.pooled_p, comparison=number))
    table = pd.concat(parts, ignore_index=True).dropna(subset="p")
    evidence = (table[column].to_numpy() for column in ("p", "pooled_p", "comparison"))
    table = table.assign(adjusted_p=adjust_for_selection(*evidence, n_gene_pairs=comb(len(genes), 2)))
    return table[COLUMNS].sort_values(["adjusted_p", "p"])


def adjust_for_selection(
    p: np.ndarray, pooled_p: np.ndarray, comparison: np.ndarray, *, n_gene_pairs: int
) -> np.ndarray:
    """Each test's false discovery rate, but never below the adjusted p that its two groups differ at all.

    Each p is charged for the gene pairs that would reach its `pooled_p` by chance. Edges that no pair would
    reach are a family of their own, so that thousands of doubtful ones do not bury them.
    """
    _, codes, n_edges = np.unique(comparison, return_inverse=True, return_counts=True)
    chance_pairs = n_gene_pairs * pooled_p
    charged = p * (1 + chance_pairs / n_edges[codes])
    certain = chance_pairs < 1
    rate = np.empty(len(p))
    for family in (certain, ~certain):
        rate[family] = adjusted_p(charged[family])

    # Simes' test over all gene pairs, chosen or not. Each family has weight 1; the unchosen pairs have
    # 1 / (edges + chance pairs) each, whose sum is the logarithm.
    differ = 2 + np.log1p(n_gene_pairs / n_edges)
    for code, size in enumerate(n_edges):
        here = codes == code
        family_share = np.where(certain[here], certain[here].sum() / size, 1)
        differ[code] *= adjusted_p(charged[here] * family_share).min()
    return np.maximum(rate, adjusted_p(differ)[codes])


def _in_order_of_names(edges: np.ndarray, genes: np.ndarray) -> np.ndarray:
    names = (genes.astype(str) if genes.dtype == object else genes)[edges]
    return np.take_along_axis(edges, np.argsort(names, axis=1), axis=1)
