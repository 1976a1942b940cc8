"""What the search keeps of one set of backward maps: the pairs that can be edges, and the diagonal."""

from functools import cached_property

import numpy as np

from svgmrf.estimator.fitting import packed
from svgmrf.estimator.fitting.packed import ComponentMatrix, Pairs
from svgmrf.estimator.fitting.solver import Problem
from svgmrf.estimator.numerics.compiled import compiled

# Bounds the memory: four times the densest network that the search tries, and all pairs of 700 genes.
_PAIRS_PER_GENE = 100
_PAIRS_AT_LEAST = 250_000
# Keeps a bound safe from rounding in single precision.
_MARGIN = 1.001


class Candidates:
    """Exact solutions for every mu from `lowest_c_mu` up, with no edges from `empty_c_mu` up.

    mu and gamma are passed as constants, in units of `rate`.
    """

    def __init__(
        self, maps: list[ComponentMatrix], problem: Problem, rate: float, c_mu: float | None
    ) -> None:
        """Keep all that `c_mu` needs or, without one, the strongest pairs up to a fixed number."""
        n_genes = len(maps[0].component)
        most = max(_PAIRS_AT_LEAST, _PAIRS_PER_GENE * n_genes) if c_mu is None else n_genes**2
        mu = 0.0 if c_mu is None else c_mu * rate
        self._pairs, self._entry_mu, lowest = packed.strongest(maps, mu, most)
        self._problem, self._rate = problem, rate
        self._diagonal = packed.diagonal(maps)
        self.lowest_c_mu = lowest / rate
        self.empty_c_mu = float(self._entry_mu.max(initial=0)) / rate
        self._c_gamma = np.nan

    def edges(self, c_mu: float, c_gamma: float) -> Pairs:
        mu, gamma = c_mu * self._rate, c_gamma * self._rate
        if self._problem.q == 2:
            pairs = self._pairs.take(np.flatnonzero(self._entry_mu > mu))
            return pairs.nonzero_with(self._problem.solve_pairs(pairs.values, mu, gamma))
        # For q = 1, mu only soft-thresholds the solution at mu = 0, so each pair is solved once.
        if c_gamma != self._c_gamma:
            self._c_gamma, self._solved_to = c_gamma, np.inf
            self._bound = self._highest_entry_mu(gamma)
            self._fused, self._fused_entry_mu = np.empty_like(self._pairs.values), np.zeros_like(self._bound)
        if mu < self._solved_to:
            new = np.flatnonzero((self._bound > mu) & (self._bound <= self._solved_to))
            fused = self._problem.solve_pairs(self._pairs.values[new], 0.0, gamma)
            self._fused[new], self._fused_entry_mu[new] = fused, 2 * np.abs(fused).max(axis=1)
            self._solved_to = mu
        pairs = self._pairs._replace(values=self._fused).take(np.flatnonzero(self._fused_entry_mu > mu))
        return pairs._replace(values=pairs.values - np.clip(pairs.values, -mu / 2, mu / 2))

    @cached_property
    def _largest_means(self) -> np.ndarray:
        """K × pairs: the largest size that the mean of any 1, 2, ... K entries has; infinite with a NaN."""
        return _largest_means(np.sort(self._pairs.values, axis=1))

    def _highest_entry_mu(self, gamma: float) -> np.ndarray:
        """For each pair, a mu from which it is certainly no edge at q = 1, so that it need not be solved.

        The groups that share the solution's largest value have their mean there, less the pull of the others.
        """
        n_groups = len(self._problem.weights)
        # Column s − 1 has the least weight that can tie each group to all those outside a set of s.
        ties = np.sort(np.sort(self._problem.weights, axis=1).cumsum(axis=1)[:, ::-1], axis=0)
        bound = np.zeros(len(self._entry_mu), np.float32)
        for size in range(1, n_groups + 1):
            pull = gamma / 2 * ties[:size, size - 1].mean() / _MARGIN
            np.maximum(bound, self._largest_means[size - 1] - np.float32(pull), out=bound)
        return np.minimum(2 * _MARGIN * bound, self._entry_mu)

    def diagonal(self, c_mu: float, c_gamma: float) -> np.ndarray:
        return self._problem.solve_diagonal(self._diagonal, c_mu * self._rate, c_gamma * self._rate)


@compiled
def _largest_means(ascending: np.ndarray) -> np.ndarray:
    n_pairs, n_groups = ascending.shape
    means = np.empty((n_groups, n_pairs), np.float32)
    for pair in range(n_pairs):
        lowest = highest = 0.0
        for count in range(1, n_groups + 1):
            lowest += ascending[pair, count - 1]
            highest += ascending[pair, n_groups - count]
            means[count - 1, pair] = np.inf if np.isnan(highest) else max(-lowest, highest) / count
    return means
