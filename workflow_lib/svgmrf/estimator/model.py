"""Elem-q at given penalties, as a scikit-learn estimator."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from svgmrf.estimator.checks import (
    Samples,
    check_choice,
    check_floor,
    check_penalty,
    check_samples,
    check_thresholds,
    finite_array,
)
from svgmrf.estimator.fitting.backward import backward_map
from svgmrf.estimator.fitting.elimination import log_determinant
from svgmrf.estimator.fitting.solver import DEFAULT_CONSTANTS, Penalties, Problem, to_penalties
from svgmrf.estimator.numerics.threads import map_in_turns, thread_count

# With fewer samples, chance alone gives correlations near 1.
MIN_GROUP_SIZE = 5
# A thresholded matrix need not be definite. This keeps its inverse's entries under 5.
EIGENVALUE_FLOOR = 0.2
# A thread holds up to two d × d arrays at once; fewer threads run when these would exceed this.
_WORKSPACE_BYTES = 4 * 2**30


@dataclass(kw_only=True, eq=False, repr=False)
class ElemQ(BaseEstimator):
    """One sparse precision matrix for each group, drawn towards those of similar groups.

    `mu` makes the matrices sparse, `gamma` fuses them, and `nu` (one number, or one for each group)
    thresholds the correlations. One left at None is a fixed constant times √(log d / n); use
    ElemQSearch to choose them from the data. `weights` is K × K, in the order of the sorted labels.
    Genes are standardised within each group. `sign_screen` drops the entries of the backward map whose
    sign disagrees with the thresholded correlation; the paper has no such step.

    After `fit`, in the order of `groups_`: `precisions_`, `n_samples_`, `nu_`, `floored_` (eigenvalues
    raised to the floor) and `positive_definite_`. Also `mu_`, `gamma_`, `sign_screen_`, `weights_`,
    `n_features_in_` and, for a data frame, `feature_names_in_`.
    """

    q: int = 1
    mu: float | None = None
    gamma: float | None = None
    nu: ArrayLike | None = None
    weights: ArrayLike | None = None
    penalize_diagonal: bool = False
    sign_screen: bool | None = False
    eigenvalue_floor: float = EIGENVALUE_FLOOR
    solver: str = "numba"
    n_jobs: int | None = None

    _dtype = cast(type, np.float64)

    def fit(self, X: Any, groups: Any = None) -> Self:
        """X is samples × genes, and `groups` has one label for each sample (None: a single group)."""
        return self._fit_samples(check_samples(X, groups, MIN_GROUP_SIZE))

    def fit_rows(self, X: np.ndarray, groups: np.ndarray, chosen: np.ndarray) -> Self:
        """As `fit(X[chosen], groups[chosen])` for a mask, without a copy of those rows."""
        samples = check_samples(X[chosen, :1], groups[chosen], MIN_GROUP_SIZE)
        rows = np.flatnonzero(chosen)
        samples = replace(samples, X=finite_array("X", X), rows=[rows[own] for own in samples.rows])
        return self._fit_samples(samples)

    def rough_copy(self) -> Self:
        """An unfitted copy for resampling: it works in single precision, in half the time, to four digits."""
        copy: Self = clone(self)
        copy._dtype = np.float32
        return copy

    @property
    def positive_definite_(self) -> np.ndarray:
        """Elem-q does not promise it. Computed when asked for, since it costs a factorisation."""
        return np.array([np.isfinite(log_determinant(precision)) for precision in self.precisions_])

    def _problem(self, samples: Samples) -> Problem:
        return Problem.checked(len(samples.rows), self.weights, self.q, self.penalize_diagonal, self.solver)

    def _penalties(self, samples: Samples) -> Penalties:
        default = to_penalties(DEFAULT_CONSTANTS, samples.n_genes, samples.sizes)
        return Penalties(
            default.mu if self.mu is None else check_penalty("mu", self.mu),
            default.gamma if self.gamma is None else check_penalty("gamma", self.gamma),
            default.nu if self.nu is None else check_thresholds(self.nu, len(samples.rows)),
        )

    def _threads(self, samples: Samples) -> int:
        return min(thread_count(self.n_jobs), max(1, _WORKSPACE_BYTES // (16 * samples.n_genes**2)))

    def _fit_samples(self, samples: Samples) -> Self:
        check_choice("sign_screen", self.sign_screen, (False, True, None))
        return self._fit_at(samples, self._penalties(samples), bool(self.sign_screen))

    def _fit_at(self, samples: Samples, penalties: Penalties, sign_screen: bool) -> Self:
        problem, floor = self._problem(samples), check_floor(self.eigenvalue_floor)
        threads = self._threads(samples)
        inverted = map_in_turns(
            lambda k: backward_map(
                samples.X, samples.rows[k], penalties.nu[k], floor, sign_screen, self._dtype
            ),
            range(len(samples.rows)),
            threads,
        )
        maps = [backward for backward, _ in inverted]
        self.precisions_ = problem.solve(maps, penalties.mu, penalties.gamma, threads)
        self.floored_ = np.array([floored for _, floored in inverted])
        self.mu_, self.gamma_, self.nu_ = penalties
        self.sign_screen_ = sign_screen
        self.groups_ = samples.labels
        self.n_samples_ = samples.sizes
        self.weights_ = problem.weights
        self.n_features_in_ = samples.n_genes
        self.__dict__.pop("feature_names_in_", None)
        if samples.gene_names is not None:
            self.feature_names_in_ = samples.gene_names
        return self
