"""The two scores by which the search compares grid points. Lower is better."""

from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from svgmrf.estimator.backward import invert_components
from svgmrf.estimator.candidates import Candidates
from svgmrf.estimator.checks import Samples
from svgmrf.estimator.correlation import Standardised, soft_threshold
from svgmrf.estimator.definite import log_determinant
from svgmrf.estimator.folds import N_FOLDS, Split, split_group
from svgmrf.estimator.packed import BlockMatrix, packed_index
from svgmrf.estimator.penalties import rates
from svgmrf.estimator.refit import held_out_gain
from svgmrf.estimator.solver import Problem, assemble
from svgmrf.estimator.threads import map_threads

EDGE_CHARGE = 4.0
_FALSE_NETWORK_RATE = 0.05
# The score averages over genes and groups, so a large problem needs fewer folds for the same precision.
_ENOUGH_REGRESSIONS = 10**9


class Score(NamedTuple):
    score: float
    explained: float
    edges: int


class Criterion(ABC):
    """Holds the data's moments. `threshold` moves it to one nu, where `score` is then cheap."""

    def __init__(self, samples: Samples, problem: Problem, floor: float, threads: int) -> None:
        self._samples, self._problem, self._floor, self._threads = samples, problem, floor, threads
        self._groups = range(len(samples.rows))
        self.candidates: list[Candidates] = []

    @abstractmethod
    def threshold(self, c_nu: np.ndarray, c_mu: float | None) -> None:
        """Compute the backward maps at one c_nu for each group. `c_mu` is given if it is held fixed."""

    @abstractmethod
    def score(self, c_mu: float, c_gamma: float) -> Score: ...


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
        by_group = map_threads(
            lambda k: split_group(samples.X, samples.rows[k], folds[k], n_splits), self._groups, threads
        )
        self._splits: list[tuple[Split, ...]] = list(zip(*by_group, strict=True))
        self._variation = sum(split.test_variation for splits in by_group for split in splits)
        # The strongest of many chance correlations holds in every fold, and gains twice its z².
        # A network must gain more than that before it beats having none.
        possible_edges = len(folds) * max(1, samples.n_genes * (samples.n_genes - 1) // 2)
        self._entry_charge = 4 * np.log(possible_edges / _FALSE_NETWORK_RATE)

    def threshold(self, c_nu: np.ndarray, c_mu: float | None) -> None:
        def backward(work: tuple[Split, float]) -> BlockMatrix:
            split, nu = work
            lower = soft_threshold(split.whole - split.test, split.shift, split.scale, nu)
            return invert_components(lower, split.scale == 0, self._floor, np.float32)[0]

        self.candidates = []
        for splits in self._splits:
            rate = rates(self._samples.n_genes, [split.n_train for split in splits])
            maps = map_threads(backward, zip(splits, c_nu * rate, strict=True), self._threads)
            self.candidates.append(Candidates(maps, self._problem, rate.max(), c_mu))

    def score(self, c_mu: float, c_gamma: float) -> Score:
        networks = map_threads(lambda fold: fold.edges(c_mu, c_gamma), self.candidates, self._threads)
        work = [
            (splits[k], networks[fold], k) for fold, splits in enumerate(self._splits) for k in self._groups
        ]
        gain = sum(map_threads(lambda arguments: held_out_gain(*arguments), work, self._threads))
        edges = sum(np.count_nonzero(network.values) for network in networks) / len(networks)
        charge = EDGE_CHARGE * edges + self._entry_charge if edges else 0.0
        explained = gain / self._variation if gain else 0.0
        return Score(charge - gain * N_FOLDS / len(networks), explained, int(np.ceil(edges)))


class ExtendedBic(Criterion):
    """Σ_k n_k [tr(Σ_k Θ_k) − log det Θ_k] + (log n_k + 4 log d) edges_k; infinite unless all are definite."""

    def __init__(self, samples: Samples, problem: Problem, floor: float, threads: int) -> None:
        super().__init__(samples, problem, floor, threads)

        def moments(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            genes = Standardised(samples.X, rows)
            return genes.moments(rows)[0] / len(rows), genes.constant

        self._correlations, self._constant = zip(*map_threads(moments, samples.rows, threads), strict=True)

    def threshold(self, c_nu: np.ndarray, c_mu: float | None) -> None:
        rate, ones = rates(self._samples.n_genes, self._samples.sizes), np.ones(self._samples.n_genes)

        def backward(k: int) -> BlockMatrix:
            lower = soft_threshold(self._correlations[k], 0 * ones, ones, c_nu[k] * rate[k])
            return invert_components(lower, self._constant[k], self._floor)[0]

        maps = map_threads(backward, self._groups, self._threads)
        self.candidates = [Candidates(maps, self._problem, rate.max(), c_mu)]

    def score(self, c_mu: float, c_gamma: float) -> Score:
        edges, diagonal = self.candidates[0].edges(c_mu, c_gamma), self.candidates[0].diagonal(c_mu, c_gamma)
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
