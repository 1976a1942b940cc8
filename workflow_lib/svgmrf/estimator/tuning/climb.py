"""Walks over the grid: down the mu path for each gamma, and along a ladder for gamma and for nu."""

import math
from collections.abc import Callable, Sequence

from svgmrf.estimator.tuning.candidates import Candidates
from svgmrf.estimator.tuning.criteria import Criterion, Score
from svgmrf.estimator.tuning.grid import LOWEST_C_MU, MU_STEPS_PER_DOUBLING, WORTHWHILE_GAIN

# Chance correlations stay well under this constant, whatever nu is.
_C_MU_OVER_NOISE = 4.0


def climb(
    score: Callable[[float], float], ladder: Sequence[float], start: Sequence[float]
) -> tuple[float, float]:
    """Score the starting rungs, and then more until the best one has both its neighbours scored.

    Returns that rung and its score. While every score is infinite, the climb goes on upwards.
    """
    seen: set[float] = set()
    best, best_score = start[0], math.inf
    waiting = list(start)
    while waiting:
        for rung in waiting:
            seen.add(rung)
            if (value := score(rung)) < best_score - WORTHWHILE_GAIN:
                best, best_score = rung, value
        at = ladder.index(best)
        near = ladder[max(at - 1, 0) : at + 2] if math.isfinite(best_score) else ladder[at:]
        waiting = [rung for rung in near if rung not in seen][:1]
    return best, best_score


def descend_mu(
    criterion: Criterion, folds: list[Candidates], c_gamma: float, enough_edges: float
) -> dict[float, Score]:
    """Scores by c_mu, from the empty network down to just past the best one.

    The first few edges can be flukes, so the descent never ends before it has `enough_edges`.
    """
    empty = max(_C_MU_OVER_NOISE, *(2 * fold.empty_c_mu for fold in folds))
    lowest = max(LOWEST_C_MU, *(fold.lowest_c_mu for fold in folds))
    top, bottom = (math.ceil(MU_STEPS_PER_DOUBLING * math.log2(c_mu)) for c_mu in (empty, lowest))
    scores: dict[int, Score] = {}

    def c_mu_at(step: int) -> float:
        return float(2 ** (step / MU_STEPS_PER_DOUBLING))

    def visit(step: int) -> int:
        if bottom <= step <= top and step not in scores:
            scores[step] = criterion.score(folds, c_mu_at(step), c_gamma)
        return min(scores, key=lambda at: (scores[at].score, -at))

    for step in [*range(top, bottom, -2), bottom]:
        best = visit(step)
        if scores[step].edges > criterion.most_edges:
            bottom = step
        if bottom == step or (best != step and scores[step].edges >= enough_edges):
            break
    if scores[best].edges:
        visit(best + 1)
        visit(best - 1)
    # The other empty networks repeat the first.
    return {c_mu_at(step): score for step, score in scores.items() if score.edges or step == top}
