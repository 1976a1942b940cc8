"""Subtracts estimated factors from one region's scores, and works out the correlations this makes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spots import runs
from svgmrf.tissue.measured import is_measured

# Of a gene's variance. Counting noise leaves at least this much, and it bounds any one gene's weight.
LEAST_OWN_VARIANCE = 0.1
# Factors that agree to within single precision count as one.
_SAME_FACTOR = 1e-5
# Each gene's own variance is found by iteration, which has settled by then.
_OWN_VARIANCE_ROUNDS = 5


@dataclass(frozen=True)
class Coverage:
    """Which genes are measured in which of some spots. An unmeasured gene's score is 0, and must stay so."""

    section: np.ndarray  # of each spot
    measured: np.ndarray  # sections × genes

    @classmethod
    def of(cls, scores: Scores) -> "Coverage":
        section = scores.spots.section
        return cls(section, is_measured(scores.counts_of(section)))

    @classmethod
    def complete(cls, values: np.ndarray) -> "Coverage":
        return cls(np.zeros(len(values), int), np.ones((1, values.shape[1]), bool))

    def within(self, rows: slice) -> "Coverage":
        return Coverage(self.section[rows], self.measured)

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.section, minlength=len(self.measured))

    @cached_property
    def share(self) -> np.ndarray:
        """Of the spots, for each gene."""
        return self.sizes @ self.measured / len(self.section)

    def overlap(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The share of the spots that measure both genes of each pair. The two arrays are broadcast."""
        both = self.share[first] * self.share[second]
        partly = self.share < 1
        if partly.any():
            own, place = self.measured[:, partly], np.cumsum(partly) - 1
            together = (own.T * self.sizes / len(self.section)) @ own
            both = np.where(partly[first] & partly[second], together[place[first], place[second]], both)
        return both


class Removal:
    """Changes `values` in place. All that it has done amounts to x − x @ weights @ slopes.T.

    Only genes that all its spots measure have weight, so that a factor is the same thing in every section.
    """

    def __init__(self, values: np.ndarray, coverage: Coverage | None = None) -> None:
        self.values, self.coverage = values, coverage or Coverage.complete(values)
        self.weights = self.slopes = np.zeros((values.shape[1], 0), np.float32)
        self._whole = self.coverage.share == 1

    def remove_common_scale(self, response: np.ndarray, own_share: np.ndarray) -> None:
        """An error in a spot's depth moves every gene, by its known response."""
        variance = own_share * self.squares() * self._whole
        weights = np.divide(response, variance, out=np.zeros_like(response), where=variance > 0)
        if weights @ response > 0:
            slopes = response / np.where(self.coverage.share > 0, self.coverage.share, 1)
            self._subtract(weights[:, None] / (weights @ response), slopes[:, None])

    def regress_on(self, weights: np.ndarray) -> None:
        if not weights.shape[1]:
            return
        weights = weights * self._whole[:, None]
        factors = self.values @ weights
        slopes = (self.values.T @ factors).astype(np.float64)
        panels, panel_of = np.unique(self.coverage.measured.T, axis=0, return_inverse=True)
        for number, sections in enumerate(panels):
            seen = factors[sections[self.coverage.section]]
            inverse = np.linalg.pinv((seen.T @ seen).astype(np.float64), rcond=_SAME_FACTOR, hermitian=True)
            slopes[panel_of == number] @= inverse
        self._subtract(weights, slopes)

    def squares(self) -> np.ndarray:
        return np.einsum("ij,ij->j", self.values, self.values, dtype=np.float64)

    @property
    def mean_slopes(self) -> np.ndarray:
        """Over all its spots, also those that do not measure a gene."""
        return self.slopes * self.coverage.share.astype(np.float32)[:, None]

    def induced(self, coupled: sparse.spmatrix | None = None) -> np.ndarray:
        """H, such that the removal adds H @ mean_slopes.T and its transpose to the sums of products.

        Beyond the factors, genes are taken to be independent but for the sums of products in `coupled`.
        """
        left_over, weights, slopes = self.squares(), self.weights, self.mean_slopes
        kept = np.maximum(1 - np.einsum("ij,ij->i", weights, slopes), LEAST_OWN_VARIANCE)
        through_pairs = 0 if coupled is None else coupled @ weights
        own = left_over / kept
        for _ in range(_OWN_VARIANCE_ROUNDS):
            spread = (own[:, None] * weights + through_pairs).astype(np.float32)
            half = slopes @ (weights.T @ spread) / 2 - spread
            implied = own + 2 * np.einsum("ij,ij->i", half, slopes)
            own = np.clip(own + (left_over - implied) / kept, left_over / 2, left_over / kept**2)
        return half

    def _subtract(self, weights: np.ndarray, slopes: np.ndarray) -> None:
        weights, slopes = weights.astype(np.float32), slopes.astype(np.float32)
        by_gene = self.values.T
        by_gene -= slopes @ (self.values @ weights).T
        for rows in runs(self.coverage.section):
            by_gene[~self.coverage.measured[self.coverage.section[rows.start]], rows] = 0
        self.weights = np.hstack([self.weights, weights - self.weights @ (self.slopes.T @ weights)])
        self.slopes = np.hstack([self.slopes, slopes])
