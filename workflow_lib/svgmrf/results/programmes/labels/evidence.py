"""How strongly a set of genes stands among a programme's members, and how often chance would give that."""

from collections.abc import Sequence, Set
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

# Members beyond these are marginal, and seldom return in other tissue.
LEADING_MEMBERS = 50
# A member counts by the logarithm of its rank, as a reader does who starts at the top: the first 4.6, the
# tenth 2.3 and the fiftieth 0.7. The weights are whole numbers, in quarters, so that the test can be exact.
_WEIGHTS = np.rint(4 * np.log(2 * LEADING_MEMBERS / np.arange(1, LEADING_MEMBERS + 1))).astype(int)


class Evidence(NamedTuple):
    genes: list[str]
    """The members that are in the set, leading ones first."""
    share: float
    """Their part of the weight of all members."""
    p: float


def evidence_for(genes: Set[str], members: Sequence[str], n_eligible: int) -> Evidence:
    """`members` are in order of loading. Both they and `genes` are among `n_eligible` that could be members.

    The p-value is the chance that as many genes, drawn from the eligible ones, would weigh as much. So it
    allows for a panel, on which a set has few genes and any gene is likely to be a marker of something.
    """
    members = members[:LEADING_MEMBERS]
    ranks = [rank for rank, gene in enumerate(members) if gene in genes]
    if not ranks:
        return Evidence([], 0.0, 1.0)
    weight, n = int(_WEIGHTS[ranks].sum()), len(members)
    found = np.arange(min(n, len(genes)) + 1)
    others = n_eligible - len(genes)
    chances = [comb(len(genes), k) * comb(others, n - k) / comb(n_eligible, n) for k in found.tolist()]
    p = float(np.dot(chances, _chance_of_weight(n)[found, weight]))
    return Evidence([members[rank] for rank in ranks], share_of(genes, members), min(p, 1.0))


def share_of(genes: Set[str], members: Sequence[str]) -> float:
    """The part of the members' weight that is on `genes`."""
    weights = list(zip(members, _WEIGHTS.tolist(), strict=False))
    return sum(own for gene, own in weights if gene in genes) / max(sum(own for _, own in weights), 1)


@cache
def _chance_of_weight(n_members: int) -> np.ndarray:
    """At [k, w], the chance that k random members weigh w or more."""
    ways = np.zeros((n_members + 1, _WEIGHTS[:n_members].sum() + 1))
    ways[0, 0] = 1
    for weight in _WEIGHTS[:n_members]:
        ways[1:, weight:] += ways[:-1, :-weight].copy()
    at_least = ways[:, ::-1].cumsum(axis=1)[:, ::-1]
    return at_least / at_least[:, :1]
