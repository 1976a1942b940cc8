"""A Gaussian mixture of equal weights and one shared covariance, fast enough to fit hundreds of times.

Directions in which spots vary inside every region, such as sequencing depth, count for little in it.
A membership is an array of regions × spots whose columns sum to 1.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import entr
from sklearn.cluster import KMeans

_RIDGE = 1e-4
_TOLERANCE = 1e-3
_ROUNDS_BETWEEN_MERGES = 10
_K_MEANS_ROUNDS = 15


def membership_of(labels: np.ndarray, k: int) -> np.ndarray:
    return (labels == np.arange(k)[:, None]).astype(np.float32)


class Mixture:
    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.centre = values.mean(axis=0)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(values.T, bias=True)))
        # The model is the same in any linear frame, and in a white one single precision is enough.
        self.whitening = axes / np.sqrt(np.maximum(variances, 1e-9 * variances.max()).clip(1e-30))
        self.white = self._whitened(values)
        self.by_axis = self.white.T.copy()

    def _whitened(self, values: np.ndarray) -> np.ndarray:
        return ((values - self.centre) @ self.whitening).astype(np.float32)

    def _moments(self, membership: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The regions' sizes and means, and their shared covariance."""
        sizes = membership.sum(axis=1, dtype=np.float64) + 1e-6
        means = membership @ self.white / sizes[:, None]
        between = (means.T * sizes) @ means / len(self.white)
        return sizes, means, (1 + _RIDGE) * np.eye(len(between)) - between

    def _log_odds(self, membership: np.ndarray, by_axis: np.ndarray) -> np.ndarray:
        _, means, covariance = self._moments(membership)
        directions = np.linalg.solve(covariance, means.T).T
        odds = directions.astype(np.float32) @ by_axis
        odds -= (np.sum(means * directions, axis=1, keepdims=True) / 2).astype(np.float32)
        return odds

    def fit(self, membership: np.ndarray, rounds: int, least: int = 0) -> np.ndarray:
        """EM. It stops early rather than leave a region with fewer than `least` spots."""
        for _ in range(rounds):
            updated = self._log_odds(membership, self.by_axis)
            updated -= updated.max(axis=0)
            np.exp(np.maximum(updated, -30, out=updated), out=updated)
            updated /= updated.sum(axis=0)
            if least and np.bincount(updated.argmax(axis=0), minlength=len(updated)).min() < least:
                break
            change = np.abs(updated - membership).sum() / len(self.white)
            membership = updated
            if change < _TOLERANCE:
                break
        return membership

    def assign(self, membership: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The likeliest region of any spots."""
        return self._log_odds(membership, self._whitened(values).T).argmax(axis=0)

    def information(self, membership: np.ndarray) -> float:
        """The log likelihood that a spot gains over one region, with no charge for naming its own."""
        spread = np.linalg.slogdet(self._moments(membership)[2])[1] / 2
        return float(entr(membership).sum() / len(self.white) - spread)

    def descent(self, top: int, least: int, seed: int) -> Iterator[np.ndarray]:
        """Labels for `top` regions, then for one fewer, and so on down to one.

        Merging down from many regions meets far fewer poor optima than a fresh start at each number.
        """
        k_means = KMeans(top, n_init=1, max_iter=_K_MEANS_ROUNDS, random_state=seed)
        membership = membership_of(k_means.fit_predict(self.values), top)
        while len(membership) > 1:
            membership = self.fit(membership, _ROUNDS_BETWEEN_MERGES)
            yield membership.argmax(axis=0)
            membership = self._merged(membership, least)
        yield np.zeros(len(self.values), dtype=int)

    def _merged(self, membership: np.ndarray, least: int) -> np.ndarray:
        """Join the two regions that it costs least to join (Ward's rule); one that is too small first."""
        sizes, means, covariance = self._moments(membership)
        first, second = np.triu_indices(len(sizes), 1)
        gaps = (means[first] - means[second]).T
        costs = np.sum(gaps * np.linalg.solve(covariance, gaps), axis=0)
        costs /= 1 / sizes[first] + 1 / sizes[second]
        if sizes.min() < least:
            costs[(first != sizes.argmin()) & (second != sizes.argmin())] = np.inf
        pair = costs.argmin()
        joined = np.delete(membership, second[pair], axis=0)
        joined[first[pair]] += membership[second[pair]]
        return joined

    def halvings(self, labels: np.ndarray) -> Iterator[np.ndarray]:
        """The labels with each region in turn cut into equal halves, across its longest axis."""
        k = labels.max() + 1
        for region in range(k):
            spots = np.flatnonzero(labels == region)
            centred = self.values[spots] - self.values[spots].mean(axis=0)
            along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
            halved = labels.copy()
            halved[spots[np.argsort(along, kind="stable")[: len(spots) // 2]]] = k
            yield halved
