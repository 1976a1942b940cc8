"""Elem-q with its penalties chosen from the data: the walk over the grid, and the point that wins."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.estimator.checks import Samples, check_choice, check_floor, check_penalty, check_samples
from svgmrf.estimator.fitting.solver import Penalties, Problem, rates, to_constants
from svgmrf.estimator.model import ElemQ
from svgmrf.estimator.numerics.threads import single_threaded_blas
from svgmrf.estimator.tuning import grid
from svgmrf.estimator.tuning.candidates import Candidates
from svgmrf.estimator.tuning.criteria import Criterion, ExtendedBic, HeldOut, Score
from svgmrf.estimator.tuning.grid import LOWEST_C_MU, MU_STEPS_PER_DOUBLING, WORTHWHILE_GAIN
from svgmrf.estimator.tuning.refit import N_FOLDS, assign_folds

_log = logging.getLogger(__name__)
# Two samples for each fold to hold out.
MIN_SEARCH_GROUP_SIZE = 2 * N_FOLDS
# Chance correlations stay well under this constant, whatever nu is.
_C_MU_OVER_NOISE = 4.0
_COLUMNS = {
    "c_mu": float,
    "c_gamma": float,
    "c_nu": float,
    "sign_screen": bool,
    "mu": float,
    "gamma": float,
    "score": float,
    "explained": float,
    "edges": int,
}


@dataclass(kw_only=True, eq=False, repr=False)
class ElemQSearch(ElemQ):
    """ElemQ that searches for mu, gamma and nu. One that is given is held fixed.

    `criterion` is "heldout" (cross-validated prediction of each gene from its neighbours) or "ebic"
    (the extended BIC). Held-out fit also chooses `sign_screen`, where that is None. `solver` applies to
    the final fit; the search always uses the compiled one.

    After `fit` it has all of ElemQ's attributes, `selection_` (one row for each grid point) and
    `warnings_` (sentences for the user).
    """

    criterion: str = "heldout"
    sign_screen: bool | None = None
    random_state: int = 0

    def fit(
        self,
        X: Any,
        groups: Any = None,
        positions: Any = None,
        sections: Any = None,
        scored: pd.DataFrame | None = None,
    ) -> Self:
        """Search, then fit all samples at the best point. With `positions`, spatial tiles are held out."""
        self.select(X, groups, positions, sections, scored)
        samples = check_samples(X, groups, MIN_SEARCH_GROUP_SIZE)
        return self._fit_at(samples, Penalties(self.mu_, self.gamma_, self.nu_), self.sign_screen_)

    def score_nu(
        self, X: Any, groups: Any, c_nu: float, positions: Any = None, sections: Any = None
    ) -> pd.DataFrame:
        """The grid rows of one c_nu: a share of the search that can run elsewhere. No rows if nu is fixed."""
        samples = check_samples(X, groups, MIN_SEARCH_GROUP_SIZE)
        if self.nu is not None:
            return grid_rows([])
        return self._search_at(
            samples, self._criterion(samples, positions, sections), check_penalty("c_nu", c_nu)
        )

    def select(
        self,
        X: Any,
        groups: Any = None,
        positions: Any = None,
        sections: Any = None,
        scored: pd.DataFrame | None = None,
    ) -> Self:
        """Set `mu_`, `gamma_`, `nu_`, `selection_` and `warnings_`, with no final fit.

        `scored` holds rows that `score_nu` gave for the same data and settings. They save time and
        do not change the result.
        """
        samples = check_samples(X, groups, MIN_SEARCH_GROUP_SIZE)
        given = self._penalties(samples)
        rate = rates(samples.n_genes, samples.sizes)
        criterion: Callable[[], Criterion] = cache(lambda: self._criterion(samples, positions, sections))
        tables = []

        def best_score(c_nu: float) -> float:
            rows = grid_rows([]) if scored is None else scored[scored["c_nu"] == c_nu]
            tables.append(rows if len(rows) else self._search_at(samples, criterion(), c_nu))
            return float(tables[-1]["score"].min())

        ladder = grid.nu_ladder(self.criterion, rate.max())
        if self.nu is None:
            climb(best_score, ladder, grid.START_C_NU)
        else:
            tables.append(self._search_at(samples, criterion(), given.nu / rate))
        self.selection_ = choose(pd.concat(tables))
        best = self.selection_[self.selection_["chosen"]].iloc[0]
        self.mu_, self.gamma_ = float(best["mu"]), float(best["gamma"])
        self.nu_ = best["c_nu"] * rate if self.nu is None else given.nu
        self.sign_screen_ = bool(best["sign_screen"])
        searched = [name for name in ("mu", "gamma", "nu") if getattr(self, name) is None]
        self.warnings_ = selection_warnings(self.selection_, searched, ladder[-1])
        return self

    def chosen_model(self) -> ElemQ:
        """An unfitted ElemQ with the chosen settings, to refit on these samples or on others."""
        settings = {name: getattr(self, name) for name in ElemQ().get_params()}
        chosen = {"mu": self.mu_, "gamma": self.gamma_, "nu": self.nu_, "sign_screen": self.sign_screen_}
        return ElemQ(**settings).set_params(**chosen)

    def _criterion(self, samples: Samples, positions: Any, sections: Any) -> Criterion:
        check_choice("criterion", self.criterion, ("heldout", "ebic"))
        if not isinstance(self.random_state, Integral) or self.random_state < 0:
            raise InputError(
                "random_state", f"{self.random_state!r} is not a seed.", "Give an integer, 0 or more."
            )
        problem = self._problem(samples)
        compiled = Problem(problem.weights, problem.q, problem.penalize_diagonal, "numba")
        shared = samples, compiled, check_floor(self.eigenvalue_floor), self._threads(samples)
        if self.criterion == "ebic":
            return ExtendedBic(*shared)
        return HeldOut(*shared, assign_folds(samples, positions, sections, self.random_state))

    def _sign_screens(self) -> tuple[bool, ...]:
        check_choice("sign_screen", self.sign_screen, (False, True, None))
        if self.sign_screen is None and self.criterion == "heldout":
            return (True, False)
        return (bool(self.sign_screen),)

    def _search_at(self, samples: Samples, criterion: Criterion, c_nu: float | np.ndarray) -> pd.DataFrame:
        """Search all else at one c_nu. The rows depend on nothing that was scored before."""
        n_groups = len(samples.rows)
        given = self._penalties(samples)
        fixed = to_constants(given, samples.n_genes, samples.sizes)
        rate = float(rates(samples.n_genes, samples.sizes).max())
        total_weight = float(self._problem(samples).weights.sum()) / n_groups
        c_nus = np.full(n_groups, c_nu)
        shown_c_nu = float(c_nus[samples.sizes.argmin()])
        _log.info("Searching at c_nu = %g", shown_c_nu)
        candidates = criterion.candidates(
            c_nus, None if self.mu is None else fixed.c_mu, self._sign_screens()
        )
        rows = []

        @cache
        def best_score(screen: bool, fusion: float) -> float:
            c_gamma = fusion / (total_weight or 1) if self.gamma is None else fixed.c_gamma
            gamma = c_gamma * rate if self.gamma is None else given.gamma
            if self.mu is None:
                path = descend_mu(criterion, candidates[screen], c_gamma, n_groups * samples.n_genes / 2)
            else:
                path = {fixed.c_mu: criterion.score(candidates[screen], fixed.c_mu, c_gamma)}
            for c_mu, score in path.items():
                mu = c_mu * rate if self.mu is None else given.mu
                rows.append((c_mu, c_gamma, shown_c_nu, screen, mu, gamma, *score))
            return min(score.score for score in path.values())

        fusing = self.gamma is None and total_weight > 0
        ladder, start = (grid.FUSION_LADDER, grid.START_FUSION) if fusing else ((0.0,), (0.0,))
        first, *others = candidates
        with single_threaded_blas():
            fusion, score = climb(partial(best_score, first), ladder, start)
            for screen in others:
                if best_score(screen, fusion) < score:
                    climb(partial(best_score, screen), ladder, (fusion,))
        table = grid_rows(rows)
        _log.info("Scored %d grid points; the best has %.1f", len(table), table["score"].min())
        return table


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


def grid_rows(rows: Sequence[tuple[float, ...]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(_COLUMNS)).astype(_COLUMNS)


def choose(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort the rows and mark the lowest score. Ties go to fewer edges, then to less fusion."""
    table = rows[list(_COLUMNS)].sort_values(["c_nu", "sign_screen", "c_gamma", "c_mu"], ignore_index=True)
    # Equal networks can differ in the last digits of their scores.
    order = np.lexsort(
        (-table["c_mu"], -table["c_nu"], table["c_gamma"], table["edges"], table["score"].round(6))
    )
    return table.assign(chosen=table.index == order[0])


def selection_warnings(table: pd.DataFrame, searched: Sequence[str], highest_c_nu: float) -> list[str]:
    best = table[table["chosen"]].iloc[0]
    if not searched:
        return []
    if not np.isfinite(best["score"]):
        return [
            "No grid point gave positive definite networks, so the extended BIC could not rank them and "
            "the sparsest was taken. Select by held-out fit, or let the search choose every penalty."
        ]
    if best["edges"] == 0:
        return ["No network scored better than an empty one: these data support no edges at these settings."]
    same_nu = table[(table["c_nu"] == best["c_nu"]) & (table["sign_screen"] == best["sign_screen"])]
    path = same_nu[same_nu["c_gamma"] == best["c_gamma"]]
    n_fusions = same_nu["c_gamma"].nunique()
    at_limit = {
        "mu": best["c_mu"] == path["c_mu"].min(),
        "gamma": n_fusions > 1 and best["c_gamma"] == same_nu["c_gamma"].max() and _still_gaining(same_nu),
        "nu": best["c_nu"] == highest_c_nu,
    }
    return [
        f"The best {name} (constant {best[f'c_{name}']:.3g}) is at the limit of the search, "
        f"so a better one may lie beyond it. Set {name} to try one."
        for name in searched
        if at_limit[name]
    ]


def _still_gaining(same_nu: pd.DataFrame) -> bool:
    before, last = same_nu.groupby("c_gamma")["score"].min().iloc[-2:]
    return bool(last < before - grid.WORTHWHILE_GAIN)
