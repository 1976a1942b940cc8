"""What is left of two genes' covariance once the genes and programmes that could lie between them are fixed.

Counts measure a go-between with noise, so holding its counts fixed would leave part of its effect. The
regression is therefore on covariances from which the counting noise is subtracted.
"""

from typing import NamedTuple

import numpy as np

_CANDIDATE_GENES, _CANDIDATE_PROGRAMMES, _GO_BETWEENS = 8, 2, 3
_LINKED_Z = 3.5
_LEAST_SIGNAL = 0.1  # of a variance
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


def _with_programmes(covariance: np.ndarray, across: np.ndarray, votes: np.ndarray) -> np.ndarray:
    return np.block([[covariance, across], [across.T, votes.T @ across]])


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    count = min(count, values.shape[1])
    return (
        np.argpartition(-values, count - 1, axis=1)[:, :count] if count else np.zeros((len(values), 0), int)
    )
