"""Which of a region's edges are direct.

An edge is direct if its covariance remains once the genes and programmes that could lie between are fixed.
Counts measure a go-between with noise, so holding its counts fixed would leave part of its effect. The
regression is therefore on covariances from which the counting noise is subtracted.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from svgmrf.covariation.factors import members_of, votes_of
from svgmrf.covariation.removal import Coverage
from svgmrf.covariation.residuals import GENES_FOR_COMMON_SCALE, pair_products
from svgmrf.covariation.spatial_variance import SpatialVariance
from svgmrf.estimator.false_discoveries import adjusted_p

# The shares of direct edges that may be mere chance, and real but indirect. Together they leave 85% true.
_CHANCE_RATE, _INDIRECT_RATE = 0.1, 0.05
# In many spots, the small errors of the noise model are significant too.
_LEAST_CORRELATION = 0.1
# They make 105 pairs, which is enough for a median.
_REFERENCE_MEMBERS = 15
# Among more genes, none is part enough of the depth to add a correlation of 0.01. Each round of median polish
# halves what is left.
_LARGEST_PANEL, _POLISH_ROUNDS = 400, 5
# A fourth go-between changes no figure in planted networks with loops, and the best three are among these.
_CANDIDATE_GENES, _CANDIDATE_PROGRAMMES, _GO_BETWEENS = 8, 2, 3
# A further go-between must be linked to both genes this clearly. At 2.5, chance links cost a twentieth of the
# true edges in small regions.
_LINKED_Z = 3.5
# Of a variance. Less signal cannot be told from an error in the noise, and dividing by it would blow that up.
_LEAST_SIGNAL = 0.1
_VALUES_PER_CHUNK = 2_000_000


class Remainder(NamedTuple):
    covariance: np.ndarray  # positive in the direction that was asked for
    error: np.ndarray
    scale: np.ndarray  # the covariance at which the two genes' remaining signals would agree perfectly


class GoBetweens:
    """For one region. A programme stands in as the weighted sum of its members other than the two genes."""

    def __init__(
        self, covariance: np.ndarray, noise: np.ndarray, votes: np.ndarray, n_spots: int, linked: np.ndarray
    ) -> None:
        """Only the genes `linked`, which have edges, can be go-betweens."""
        variance = covariance.diagonal()
        self.n_spots, self.votes, self.linked = n_spots, votes, linked
        noise = np.minimum(noise, (1 - _LEAST_SIGNAL) * variance).astype(np.float32)
        self.signal = np.maximum(variance - noise, 1e-9)
        self.observed = _with_programmes(covariance, covariance @ votes, votes)
        self.noise = _with_programmes(np.diag(noise), noise[:, None] * votes, votes)
        self.to_linked, self.to_programmes = covariance[:, linked], self.observed[:, len(variance) :]

    def remainder(self, first: np.ndarray, second: np.ndarray, sign: np.ndarray) -> Remainder:
        parts = np.zeros((3, len(first)))
        step = max(1, _VALUES_PER_CHUNK // max(len(self.linked), 500))
        for start in range(0, len(first), step):
            chunk = slice(start, start + step)
            parts[:, chunk] = self._remainder(first[chunk], second[chunk], sign[chunk].astype(np.float32))
        return Remainder(*parts)

    def _remainder(self, first: np.ndarray, second: np.ndarray, sign: np.ndarray) -> Remainder:
        observed, signal = self._neighbourhoods(first, second, sign)
        pairs, whole = np.arange(len(first)), np.einsum("pii->pi", observed)
        # Each row is one variable's residual, as a sum of the observed variables.
        residuals = np.tile(np.eye(observed.shape[1]), (len(first), 1, 1))
        for fixed in range(_GO_BETWEENS):
            left = np.einsum("pii->pi", signal).copy()
            left[left <= 0.99 * _LEAST_SIGNAL * whole + 1e-9] = left[:, :2] = np.inf
            explained = sign[:, None] * signal[:, 0] * signal[:, 1] / left
            if fixed:
                # The best of many would otherwise explain part of every edge by chance.
                seen = np.einsum("pij,pij->pi", residuals @ observed, residuals)
                linked = self.n_spots * signal[:, :2] ** 2 > _LINKED_Z**2 * seen[:, :2, None] * seen[:, None]
                explained *= linked.all(axis=1)
            best = explained.argmax(axis=1)
            slopes = (
                signal[pairs, best] / np.where(explained[pairs, best] > 0, left[pairs, best], np.inf)[:, None]
            )
            signal = signal - slopes[:, :, None] * signal[pairs, best][:, None]
            residuals = residuals - slopes[:, :, None] * residuals[pairs, best][:, None]
        seen = residuals[:, :2] @ observed @ residuals[:, :2].transpose(0, 2, 1)
        error = np.sqrt(np.maximum(seen[:, 0, 0] * seen[:, 1, 1] + seen[:, 0, 1] ** 2, 1e-18) / self.n_spots)
        own = [
            np.maximum(signal[:, at, at], _LEAST_SIGNAL * self.signal[end])
            for at, end in enumerate((first, second))
        ]
        return Remainder(sign * signal[:, 0, 1], error, np.sqrt(own[0] * own[1]))

    def _neighbourhoods(
        self, first: np.ndarray, second: np.ndarray, sign: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The covariances of each pair and its likeliest go-betweens: as seen, and without noise."""
        n_genes = len(self.signal)
        through = self.to_linked[first] * self.to_linked[second] * sign[:, None] / self.signal[self.linked]
        through[(self.linked == first[:, None]) | (self.linked == second[:, None])] = -np.inf
        genes = self.linked[_largest(through, min(_CANDIDATE_GENES, len(self.linked) - 2))]
        through = self.to_programmes[first] * self.to_programmes[second] * sign[:, None]
        programmes = _largest(through / self.observed.diagonal()[n_genes:].clip(1e-9), _CANDIDATE_PROGRAMMES)
        chosen = np.column_stack([first, second, genes, n_genes + programmes])
        without_ends = np.tile(np.eye(chosen.shape[1]), (len(first), 1, 1))
        for at, end in enumerate((first, second)):
            without_ends[:, 2 + genes.shape[1] :, at] = -self.votes[end[:, None], programmes]
        observed, noise = (
            without_ends @ part[chosen[:, :, None], chosen[:, None]] @ without_ends.transpose(0, 2, 1)
            for part in (self.observed, self.noise)
        )
        return observed, observed - noise


def direct_edges(
    values: np.ndarray,
    noise: np.ndarray,
    response: np.ndarray,
    loadings: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    sign: np.ndarray,
    *,
    space: SpatialVariance | None = None,
    coverage: Coverage | None = None,
) -> np.ndarray:
    """True for each edge between the columns `first` and `second` of one region's scores that is direct.

    The edges were chosen from the same spots, so errors are counted over all the pairs that could have been
    chosen: over all pairs for being correlated, and over all correlated pairs for staying so.
    Without `space` the spots count as independent, and without `coverage` all genes as measured in all.
    """
    n_spots, direct = len(values), np.zeros(len(first), bool)
    coverage, genes = coverage or Coverage.complete(values), np.arange(values.shape[1])
    # Each covariance is that of the spots which measure both genes.
    overlap = np.maximum(coverage.overlap(genes[:, None], genes), 1 / n_spots).astype(np.float32)
    noise, response = noise / overlap.diagonal(), response / overlap.diagonal()
    covariance = _without_depth_error(values.T @ values / (n_spots * overlap), response)
    # The variance of each covariance, over that in as many independent spots as the region has.
    inflation = (space.autocovariances(values).inflation() if space else 1) / overlap
    spread = np.sqrt(covariance.diagonal()).clip(1e-6)
    scale = n_spots**0.25 / spread
    z = covariance * scale
    z *= scale[:, None]
    z /= np.sqrt(inflation)
    least_z, n_correlated = _screen(z)
    edges = np.flatnonzero(sign * z[first, second] >= least_z)
    if not len(edges):
        return direct
    first, second, sign = first[edges], second[edges], sign[edges]
    go_betweens = GoBetweens(covariance, noise, votes_of(loadings), n_spots, np.union1d(first, second))
    left = go_betweens.remainder(first, second, sign)
    usual = sign * (loadings[first] * loadings[second] @ _usual_remainders(go_betweens, loadings))
    excess = left.covariance - np.maximum(usual, 0)
    large = excess > _LEAST_CORRELATION * left.scale
    if not large.any():
        return direct
    first, second, sign, edges = (own[large] for own in (first, second, sign, edges))

    # A few spots in which both genes are high make a covariance less sure than normal theory has it.
    squares = np.concatenate([(part**2).mean(axis=1) for _, part in pair_products(values, first, second)])
    if_normal = (spread[first] * spread[second]) ** 2 + 2 * covariance[first, second] ** 2
    tails = np.sqrt(np.maximum(squares / overlap[first, second] / if_normal, 1))
    p = special.ndtr(-(excess / left.error)[large] / tails / np.sqrt(inflation[first, second]))
    remains = adjusted_p(p, n_correlated) < _INDIRECT_RATE
    # No go-between explains a chance correlation, so those are counted against the edges that remain.
    by_chance = 2 * special.ndtr(-(sign * z[first, second] / tails)[remains].astype(np.float64))
    direct[edges[remains]] = adjusted_p(by_chance, _pair_count(z)) < _CHANCE_RATE
    return direct


def _without_depth_error(covariance: np.ndarray, response: np.ndarray) -> np.ndarray:
    """In a panel each gene is a noticeable part of the depth, which links it to every other gene.

    Per unit of response that adds one term for each of two genes, and median polish finds the terms.
    """
    usable = np.flatnonzero(response > 0)
    if not GENES_FOR_COMMON_SCALE <= len(usable) <= _LARGEST_PANEL:
        return covariance
    inside, scale = np.ix_(usable, usable), np.outer(response[usable], response[usable])
    relative, terms = covariance[inside] / scale, np.zeros(len(usable))
    for _ in range(_POLISH_ROUNDS):
        terms += np.median(relative - terms - terms[:, None], axis=1) / 2
    variance = covariance.diagonal().copy()
    covariance[inside] -= scale * (terms + terms[:, None])
    np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), variance / 2))
    return covariance


def _pair_count(z: np.ndarray) -> int:
    n_genes = int(np.count_nonzero(z.diagonal()))
    return max(n_genes * (n_genes - 1) // 2, 1)


def _screen(z: np.ndarray) -> tuple[float, int]:
    """The size of z from which a pair counts as correlated, and how many pairs do."""
    n_pairs, least = _pair_count(z), 0.0
    sizes = np.abs(z)
    np.fill_diagonal(sizes, 0)
    # Benjamini-Hochberg without a sort: each count of pairs sets the next threshold. Each pair is here twice.
    count, earlier = n_pairs, 0
    while count and count != earlier:
        least = float(-special.ndtri(_CHANCE_RATE * count / n_pairs / 2))
        sizes = sizes[sizes >= least]
        count, earlier = sizes.size // 2, count
    return (least if count else np.inf), count


def _usual_remainders(go_betweens: GoBetweens, loadings: np.ndarray) -> np.ndarray:
    """For each programme, what go-betweens leave between two typical members, per product of their loadings.

    That is positive where something unmeasured moves them all, and about zero in a module of linked genes.
    """
    usual = np.zeros(loadings.shape[1])
    members = members_of(loadings)
    for number in range(len(usual)):
        column = loadings[:, number]
        leading = np.argsort(-column, kind="stable")[: min(members[:, number].sum(), _REFERENCE_MEMBERS)]
        first, second = (leading[ends] for ends in np.triu_indices(len(leading), 1))
        if len(first):
            left, both = (
                go_betweens.remainder(first, second, np.ones(len(first))),
                column[first] * column[second],
            )
            # A module's own edges would raise the median, but not the lower quartile. That lies this far
            # below it by chance.
            raised = left.covariance + special.ndtri(0.75) * left.error
            usual[number] = min(
                np.median(left.covariance / both), np.quantile(raised / both, 0.25, method="lower")
            )
    return np.maximum(usual, 0)


def _with_programmes(covariance: np.ndarray, across: np.ndarray, votes: np.ndarray) -> np.ndarray:
    return np.block([[covariance, across], [across.T, votes.T @ across]])


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    count = min(count, values.shape[1])
    return (
        np.argpartition(-values, count - 1, axis=1)[:, :count] if count else np.zeros((len(values), 0), int)
    )
