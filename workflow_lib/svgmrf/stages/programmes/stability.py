"""How often a programme returns in half of the tissue."""

import numpy as np

from svgmrf.covariation.factors import Factors, refit_factors
from svgmrf.covariation.scores import Scores

SAME_PROGRAMME = 0.5  # the Jaccard index of two lists of members
_SPLITS, _SPLITS_IF_LARGE, _LARGE = 10, 5, 50_000_000  # scores


def programme_stability(scores: Scores, factors: Factors, *, seed: int) -> np.ndarray:
    """For each programme, the share of halves in which a new search finds it."""
    returns = np.zeros(factors.members.shape[1])
    tile = scores.spots.tile
    if not len(returns) or tile[-1] == 0:
        return returns
    rng = np.random.default_rng([seed, 1])
    splits = _SPLITS if scores.values.size < _LARGE else _SPLITS_IF_LARGE
    for _ in range(splits):
        first = deal_tiles(tile, rng)
        for half in (first, ~first):
            found = refit_factors(scores.values.T.compress(half, axis=1).T, factors)
            returns += jaccard(factors.members, found.members).max(axis=1, initial=0) >= SAME_PROGRAMME
    return returns / (2 * splits)


def deal_tiles(tile: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A mask of one of each two consecutive tiles, so that both halves hold half of every region."""
    return rng.integers(2, size=tile.max() // 2 + 1)[tile // 2] == tile % 2


def jaccard(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between the columns of two masks of genes."""
    shared = first.T.astype(np.float64) @ second
    return shared / np.maximum(first.sum(axis=0)[:, None] + second.sum(axis=0) - shared, 1)
