"""From each group's partial correlations to a table of differences with adjusted p-values.

The same samples chose the edges, out of all gene pairs, and an edge that chance put into one group looks like a
difference. The adjustment allows for that through the two groups' pooled correlation: it shows how many gene
pairs chance would have made as strong, yet is independent of the difference when there is none.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from svgmrf.estimator.differential_design import Design
from svgmrf.estimator.differential_partials import Partials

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


def difference_table(
    design: Design,
    comparisons: Mapping[tuple[int, int], tuple[Partials, Partials]],
    labels: np.ndarray,
    genes: np.ndarray,
) -> pd.DataFrame:
    """One row for each edge and pair of groups in which it can be tested, most significant first.

    `comparisons` is keyed by positions in `labels`; `genes` names every column that the model saw.
    """
    if not comparisons:
        return pd.DataFrame({column: np.empty(0) for column in COLUMNS})
    first, second = (
        Partials(*np.concatenate(side, axis=1)) for side in zip(*comparisons.values(), strict=True)
    )
    p, pooled_p = _difference_p(first, second), _pooled_p(first, second)
    tested = np.flatnonzero(~np.isnan(p))
    comparison, edge = np.divmod(tested, len(design.edges))
    n_gene_pairs = len(genes) * (len(genes) - 1) // 2
    values = [
        *labels[np.array(list(comparisons))[comparison].T],
        *genes[_in_order_of_names(design.genes[design.edges], genes)[edge].T],
        first.correlation[tested],
        second.correlation[tested],
        (first.correlation - second.correlation)[tested],
        p[tested],
        adjust_for_selection(p[tested], pooled_p[tested], comparison, len(design.edges), n_gene_pairs),
    ]
    table = pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))
    return table.sort_values(["adjusted_p", "p"], ignore_index=True)


def adjust_for_selection(
    p: np.ndarray, pooled_p: np.ndarray, comparison: np.ndarray, n_edges: int, n_gene_pairs: int
) -> np.ndarray:
    """The false discovery rate of each test, but never below the adjusted p that its two groups differ at all.

    Each p is charged for the gene pairs that would reach its `pooled_p` by chance. Edges that no pair would
    reach are a family of their own, so that thousands of doubtful ones do not bury them.
    """
    chance_pairs = n_gene_pairs * pooled_p
    charged = p * (1 + chance_pairs / n_edges)
    certain = chance_pairs < 1
    rate = np.empty(len(p))
    for family in (certain, ~certain):
        rate[family] = _benjamini_hochberg(charged[family])

    # Simes' test over all gene pairs, chosen or not. Each family has weight 1; the unchosen pairs have
    # 1 / (edges + chance pairs) each, whose sum is this logarithm.
    total_weight = 2 + np.log1p(n_gene_pairs / n_edges)
    compared, codes = np.unique(comparison, return_inverse=True)
    differ = np.empty(len(compared))
    for code in range(len(compared)):
        here = codes == code
        family_size = np.where(certain[here], certain[here].sum(), n_edges)
        differ[code] = _benjamini_hochberg(charged[here] * family_size * total_weight / here.sum()).min()
    return np.maximum(rate, _benjamini_hochberg(differ)[codes])


def _difference_p(first: Partials, second: Partials) -> np.ndarray:
    """Welch's test on Fisher's z. Its heavier tails matter when few spots are effectively independent."""
    variance_a, variance_b = 1 / first.effective_spots, 1 / second.effective_spots
    t = (np.arctanh(first.correlation) - np.arctanh(second.correlation)) / np.sqrt(variance_a + variance_b)
    freedom = (variance_a + variance_b) ** 2 / (variance_a**3 + variance_b**3)
    return 2 * special.stdtr(freedom, -np.abs(t))


def _pooled_p(first: Partials, second: Partials) -> np.ndarray:
    weighted = sum(np.arctanh(group.correlation) * group.effective_spots for group in (first, second))
    return 2 * special.ndtr(-np.abs(weighted) / np.sqrt(first.effective_spots + second.effective_spots))


def _benjamini_hochberg(p: np.ndarray) -> np.ndarray:
    """Unlike scipy's, this takes charged p-values above 1."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum.accumulate((p[order] * len(p) / np.arange(1, len(p) + 1))[::-1])[::-1]
    return np.minimum(adjusted, 1)


def _in_order_of_names(edges: np.ndarray, genes: np.ndarray) -> np.ndarray:
    names = (genes.astype(str) if genes.dtype == object else genes)[edges]
    return np.take_along_axis(edges, np.argsort(names, axis=1), axis=1)
