"""Redraw regions with a Gaussian mixture under a Potts prior, which favours a spot's neighbours' region.

The regions share one covariance, so directions in which spots vary inside every region, such as sequencing
depth, count for little. Mean-field EM fits the model, and split-and-merge moves take it out of the local
optimum nearest to its start.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.special import entr, logsumexp

logger = logging.getLogger(__name__)
# The log odds that a region gains at a spot when all its neighbours belong to it: the most, for broad ones.
FULL_COUPLING = 3.0
# A fit ends when memberships change by less than the tolerance. The limits only bound its time.
_TOLERANCE, _FULL_ROUNDS, _MAX_MOVES = 1e-4, 200, 20
# Moves are only ranked by these rounds, and the best is then fitted in full.
_TRIAL_ROUNDS = 8
# A smaller gain in log likelihood a spot is the same optimum, reached again.
_LEAST_GAIN = 1e-3
_RIDGE = 1e-6  # keeps the covariance invertible where a component is constant


@dataclass(frozen=True)
class _Fit:
    membership: np.ndarray  # spots × regions, rows summing to 1
    score: float  # the mean-field bound on the log likelihood, for one spot and up to a constant


class _Mixture:
    def __init__(self, values: np.ndarray, graph: sparse.csr_matrix, min_spots: int, coupling: float) -> None:
        self.values = values - values.mean(axis=0)
        scatter = self.values.T @ self.values
        self.scatter = scatter + _RIDGE * (scatter.diagonal().mean() or 1.0) * np.eye(len(scatter))
        self.coupling = coupling * _neighbour_shares(graph)
        self.min_spots = max(min_spots, 1)

    def moments(self, membership: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The regions' sizes and means, and their shared covariance."""
        sizes = membership.sum(axis=0) + 1e-12
        means = membership.T @ self.values / sizes[:, None]
        return sizes, means, (self.scatter - (means.T * sizes) @ means) / len(self.values)

    def fills_regions(self, membership: np.ndarray) -> bool:
        sizes = np.bincount(membership.argmax(axis=1), minlength=membership.shape[1])
        return bool(sizes.min() >= self.min_spots)

    def fit(self, membership: np.ndarray, rounds: int) -> _Fit:
        """EM from `membership`. It stops early rather than leave a region with too few spots."""
        for _ in range(rounds):
            _, means, covariance = self.moments(membership)
            directions = np.linalg.solve(covariance, means.T)
            # Regions run along the slow axis, which makes the sums over them several times faster.
            odds = directions.T @ self.values.T + (self.coupling @ membership).T
            odds -= np.sum(means.T * directions, axis=0)[:, None] / 2
            odds = np.exp(np.maximum(odds - odds.max(axis=0), -50))
            updated = (odds / odds.sum(axis=0)).T
            if not self.fills_regions(updated):
                break
            change = np.abs(updated - membership).sum() / len(membership)
            membership = updated
            if change < _TOLERANCE:
                break
        prior = np.sum(membership * (self.coupling @ membership)) / 2 + entr(membership).sum()
        return _Fit(
            membership, prior / len(membership) - np.linalg.slogdet(self.moments(membership)[2])[1] / 2
        )

    def splits(self, membership: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each region cut in two, with the new half last: along its longest axis, and along the axis in
        which it is widest beside the other regions."""
        _, means, covariance = self.moments(membership)
        labels = membership.argmax(axis=1)
        for region, mean in enumerate(means):
            residuals = self.values[labels == region] - mean
            for metric in (None, covariance):
                axis = linalg.eigh(residuals.T @ residuals, metric)[1][:, -1]
                half = membership[:, region] * (self.values @ axis > mean @ axis)
                split = np.column_stack([membership, half])
                split[:, region] -= half
                yield region, split

    def merged(self, membership: np.ndarray, split_region: int) -> np.ndarray:
        """Join the two regions that it costs least to join (Ward's rule), but not the halves just made."""
        sizes, means, covariance = self.moments(membership)
        first, second = np.triu_indices(len(sizes), 1)
        gaps = means[first] - means[second]
        costs = np.sum(gaps.T * np.linalg.solve(covariance, gaps.T), axis=0)
        costs /= 1 / sizes[first] + 1 / sizes[second]
        costs[(first == split_region) & (second == len(sizes) - 1)] = np.inf
        pair = costs.argmin()
        joined = np.delete(membership, second[pair], axis=1)
        joined[:, first[pair]] += membership[:, second[pair]]
        return joined

    def moves(self, membership: np.ndarray) -> Iterator[_Fit]:
        for region, split in self.splits(membership):
            merged = self.merged(self.fit(split, _TRIAL_ROUNDS).membership, region)
            trial = self.fit(merged, _TRIAL_ROUNDS)
            if self.fills_regions(trial.membership):
                yield trial


def _neighbour_shares(graph: sparse.csr_matrix) -> sparse.csr_matrix:
    scaling = sparse.diags(np.maximum(graph.getnnz(axis=1), 1) ** -0.5)
    return (scaling @ graph @ scaling).tocsr()


def fitting_coupling(graph: sparse.csr_matrix, labels: np.ndarray) -> float:
    """The prior under which each spot's neighbours best predict its label (Besag's pseudo-likelihood)."""
    around = _neighbour_shares(graph) @ np.eye(labels.max() + 1)[labels]
    own = around[np.arange(len(labels)), labels].sum()
    best = optimize.minimize_scalar(
        lambda coupling: logsumexp(coupling * around, axis=1).sum() - coupling * own,
        bounds=(0, FULL_COUPLING),
        options={"xatol": 0.01},
    )
    return round(float(best.x), 1)


def refine_labels(
    values: np.ndarray,
    graph: sparse.csr_matrix,
    labels: np.ndarray,
    *,
    min_spots: int,
    regroup: bool,
    rounds: int = _FULL_ROUNDS,
    coupling: float = FULL_COUPLING,
) -> np.ndarray:
    """New labels 0..k-1 for the spots × features `values`. Without `regroup`, only the borders move."""
    k = labels.max() + 1
    mixture = _Mixture(values, graph, min_spots, coupling)
    best = mixture.fit(np.eye(k)[labels], rounds)
    for move in range(_MAX_MOVES if regroup and k > 1 else 0):
        logger.info("Refining %d regions, move %d: log likelihood %.3f a spot", k, move, best.score)
        trial = max(mixture.moves(best.membership), key=lambda fit: fit.score, default=best)
        trial = mixture.fit(trial.membership, _FULL_ROUNDS)
        if trial.score < best.score + _LEAST_GAIN:
            break
        best = trial
    return best.membership.argmax(axis=1)
