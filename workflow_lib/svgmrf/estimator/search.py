"""Elem-q with its penalties chosen from the data."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.estimator.checks import Samples, check_choice, check_floor, check_penalty, check_samples
from svgmrf.estimator.fitting.penalties import Penalties, rates, to_constants
from svgmrf.estimator.fitting.solver import Problem
from svgmrf.estimator.model import ElemQ
from svgmrf.estimator.numerics.threads import single_threaded_blas
from svgmrf.estimator.tuning import grid
from svgmrf.estimator.tuning.climb import climb, descend_mu
from svgmrf.estimator.tuning.criteria import Criterion, ExtendedBic, HeldOut
from svgmrf.estimator.tuning.folds import N_FOLDS, assign_folds
from svgmrf.estimator.tuning.selection import choose, grid_rows, selection_warnings

_log = logging.getLogger(__name__)
MIN_SEARCH_GROUP_SIZE = 2 * N_FOLDS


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
