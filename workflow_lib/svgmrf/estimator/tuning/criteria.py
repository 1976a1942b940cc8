"""The two scores by which the search compares grid points. Lower is better."""

from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from svgmrf.estimator.checks import Samples
from svgmrf.estimator.fitting.backward import Standardised, invert_components, screen_signs, soft_threshold
from svgmrf.estimator.fitting.elimination import log_determinant
from svgmrf.estimator.fitting.packed import ComponentMatrix, packed_index
from svgmrf.estimator.fitting.solver import Problem, assemble, rates
from svgmrf.estimator.numerics.threads import map_in_turns, map_threads
from svgmrf.estimator.tuning.candidates import Candidates
from svgmrf.estimator.tuning.refit import N_FOLDS, Split, gain_and_degrees, split_group

# Prediction alone takes too many edges. Each gene pays this times log(1 + its degree): much for an
# edge between genes that have few, and little for one inside a module, where the signal is spread.
_DEGREE_CHARGE = 5.0
# The usual level, for the chance that independent genes are given a network.
_FALSE_NETWORK_RATE = 0.05
# The score averages over genes and groups, so a large problem needs fewer folds for the same precision.
_ENOUGH_REGRESSIONS = 60_000
# So does one with very many samples, whose networks are dense and slow to score.
_ENOUGH_TEST_SAMPLES = 20_000
# With enough samples every pair helps to predict. The search stops at this many neighbours a gene on average.
_DENSEST = 50


class Score(NamedTuple):
    score: float
    explained: float
    edges: int


class Criterion(ABC):
    """Holds the data's moments. The backward maps of one nu are costly, and each score from them is cheap."""

    most_edges = np.inf  # a path ends at its first network with more, over all groups
    _dtype: type
    _training_sizes: list[np.ndarray]  # for each fold

    def __init__(self, samples: Samples, problem: Problem, floor: float, threads: int) -> None:
        self._samples, self._problem, self._floor, self._threads = samples, problem, floor, threads
        self._groups = range(len(samples.rows))

    def candidates(
        self, c_nu: np.ndarray, c_mu: float | None, sign_screens: tuple[bool, ...]
    ) -> dict[bool, list[Candidates]]:
        """Each fold's candidates, for each setting of the sign screen. `c_mu` is given if it is fixed."""

        def invert(fold: int, nu: np.ndarray, group: int) -> dict[bool, ComponentMatrix]:
            lower, absent = self._thresholded(fold, group, nu[group])
            backward = invert_components(lower, absent, self._floor, self._dtype)[0]
            return {screen: screen_signs(backward, lower) if screen else backward for screen in sign_screens}

        def of_fold(fold: int) -> list[Candidates]:
            rate = rates(self._samples.n_genes, self._training_sizes[fold])
            maps = map_in_turns(partial(invert, fold, c_nu * rate), self._groups, self._threads)
            return map_threads(
                lambda screen: Candidates([both[screen] for both in maps], self._problem, rate.max(), c_mu),
                sign_screens,
                self._threads,
            )

        folds = [of_fold(fold) for fold in range(len(self._training_sizes))]
        return {screen: [fold[at] for fold in folds] for at, screen in enumerate(sign_screens)}

    @abstractmethod
    def _thresholded(self, fold: int, group: int, nu: float) -> tuple[sparse.csr_array, np.ndarray]:
        """The thresholded training correlations, and which genes are constant in training."""

    @abstractmethod
    def score(self, folds: list[Candidates], c_mu: float, c_gamma: float) -> Score: ...


class HeldOut(Criterion):
    """Cross-validated squared error of each gene's regression on its neighbours, plus a charge for edges.

    A fold's networks and regressions are both fitted without it. The error is counted from that of
    the empty network, which therefore scores 0.
    """

    def __init__(
        self, samples: Samples, problem: Problem, floor: float, threads: int, folds: list[np.ndarray]
    ) -> None:
        super().__init__(samples, problem, floor, threads)
        n_splits = min(N_FOLDS, -(-_ENOUGH_REGRESSIONS // (samples.n_genes * len(folds))))
        n_splits = min(n_splits, -(-_ENOUGH_TEST_SAMPLES * N_FOLDS // len(samples.X)))
        by_group = map_threads(
            lambda k: split_group(samples.X, samples.rows[k], folds[k], n_splits), self._groups, threads
        )
        self._splits: list[tuple[Split, ...]] = list(zip(*by_group, strict=True))
        self._dtype = np.float32
        self.most_edges = len(folds) * samples.n_genes * _DENSEST / 2
        self._training_sizes = [np.array([split.n_train for split in fold]) for fold in self._splits]
        self._variation = sum(split.test_variation for splits in by_group for split in splits)
        # The strongest of many chance correlations holds in every fold, and gains twice its z².
        # A network must gain more than that before it beats having none.
        possible_edges = len(folds) * max(1, samples.n_genes * (samples.n_genes - 1) // 2)
        self._entry_charge = 4 * np.log(possible_edges / _FALSE_NETWORK_RATE)

    def _thresholded(self, fold: int, group: int, nu: float) -> tuple[sparse.csr_array, np.ndarray]:
        split = self._splits[fold][group]
        return soft_threshold(split.whole - split.test, split.shift, split.scale, nu), split.scale == 0

    def score(self, folds: list[Candidates], c_mu: float, c_gamma: float) -> Score:
        networks = map_threads(lambda fold: fold.edges(c_mu, c_gamma), folds, self._threads)
        work = [
            (splits[k], networks[fold], k) for fold, splits in enumerate(self._splits) for k in self._groups
        ]
        gains, degrees = zip(
            *map_threads(lambda each: gain_and_degrees(*each), work, self._threads), strict=True
        )
        gain = sum(gains)
        edges = np.sum(degrees) / 2 / len(networks)
        log_degrees = float(np.log1p(degrees).sum()) / len(networks)
        charge = _DEGREE_CHARGE * log_degrees + self._entry_charge if edges else 0.0
        explained = gain / self._variation if gain else 0.0
        return Score(charge - gain * N_FOLDS / len(networks), explained, int(np.ceil(edges)))


class ExtendedBic(Criterion):
    """Σ_k n_k [tr(Σ_k Θ_k) − log det Θ_k] + (log n_k + 4 log d) edges_k; infinite unless all are definite."""

    def __init__(self, samples: Samples, problem: Problem, floor: float, threads: int) -> None:
        super().__init__(samples, problem, floor, threads)

        def moments(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            genes = Standardised(samples.X, rows)
            return genes.moments(rows)[0] / len(rows), genes.constant

        self._dtype, self._training_sizes = np.float64, [samples.sizes]
        self._correlations, self._constant = zip(*map_threads(moments, samples.rows, threads), strict=True)

    def _thresholded(self, fold: int, group: int, nu: float) -> tuple[sparse.csr_array, np.ndarray]:
        ones = np.ones(self._samples.n_genes)
        return soft_threshold(self._correlations[group], 0 * ones, ones, nu), self._constant[group]

    def score(self, folds: list[Candidates], c_mu: float, c_gamma: float) -> Score:
        edges, diagonal = folds[0].edges(c_mu, c_gamma), folds[0].diagonal(c_mu, c_gamma)
        precision_of = partial(assemble, edges, diagonal)
        losses = map_threads(lambda k: self._loss(k, precision_of(k)), self._groups, self._threads)
        sizes, counts = self._samples.sizes, np.count_nonzero(edges.values, axis=0)
        score = sizes @ losses + (np.log(sizes) + 4 * np.log(self._samples.n_genes)) @ counts
        return Score(float(score), np.nan, int(counts.sum()))

    def _loss(self, group: int, precision: sparse.csr_array) -> float:
        entries = precision.tocoo()
        rows, columns = np.sort(np.array(entries.coords, np.int64), axis=0)[::-1]
        trace = (self._correlations[group][packed_index(rows, columns)] * entries.data).sum()
        return float(trace - log_determinant(precision))
