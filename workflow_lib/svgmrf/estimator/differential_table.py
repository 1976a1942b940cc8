"""From each group's partial correlations to a table of differences with adjusted p-values."""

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
    names = genes[design.genes[design.edges]]
    place = np.argsort(np.argsort(genes.astype(str) if genes.dtype == object else genes))
    swap = np.diff(place[design.genes[design.edges]]).ravel() < 0
    names[swap] = names[swap, ::-1]
    possible_tests = len(comparisons) * len(genes) * (len(genes) - 1) // 2
    parts = []
    for (a, b), (first, second) in comparisons.items():
        p = _two_sided_p(first, second)
        part = pd.DataFrame(
            {
                "region_a": labels[np.full(len(p), a)],
                "region_b": labels[np.full(len(p), b)],
                "gene_a": names[:, 0],
                "gene_b": names[:, 1],
                "partial_a": first.correlation,
                "partial_b": second.correlation,
                "difference": first.correlation - second.correlation,
                "p": p,
            }
        )[~np.isnan(p)]
        # The same spots chose these edges out of all gene pairs, and an edge that chance put into one group
        # looks like a difference. So no row beats the evidence that the two groups differ at all, judged as
        # if every gene pair had been tested (Simes' test, which no selection can bias).
        any_difference = _benjamini_hochberg(part["p"].to_numpy(), possible_tests).min(initial=1)
        parts.append(part.assign(adjusted_p=any_difference))
    if not parts:
        return pd.DataFrame({column: np.empty(0) for column in COLUMNS})
    table = pd.concat(parts, ignore_index=True)
    table["adjusted_p"] = table["adjusted_p"].clip(_benjamini_hochberg(table["p"].to_numpy(), len(table)))
    return table.sort_values(["adjusted_p", "p"], ignore_index=True)


def _two_sided_p(first: Partials, second: Partials) -> np.ndarray:
    """Welch's test on Fisher's z. Its heavier tails matter when few spots are effectively independent."""
    variance_a, variance_b = 1 / first.effective_spots, 1 / second.effective_spots
    t = (np.arctanh(first.correlation) - np.arctanh(second.correlation)) / np.sqrt(variance_a + variance_b)
    freedom = (variance_a + variance_b) ** 2 / (variance_a**3 + variance_b**3)
    return 2 * special.stdtr(freedom, -np.abs(t))


def _benjamini_hochberg(p: np.ndarray, n_tests: int) -> np.ndarray:
    """Adjust as part of a family of `n_tests`, whose other members have p = 1."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum.accumulate((p[order] * n_tests / np.arange(1, len(p) + 1))[::-1])[::-1]
    return np.minimum(adjusted, 1)
