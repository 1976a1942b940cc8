"""Elem-q on edges that are weighted by their precision, and the choice of how strongly to fuse them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.estimator.fitting.solver import fuse
from svgmrf.results.networks.estimates import Estimates

# Both penalties count in the edge's usual errors, so they mean the same for a faint gene and a common one.
# A region that stands alone keeps an edge from half of this mu.
_MU = {"member": 0.5, "link": 3.0, "pair": 3.0}
# A weaker edge would be significant only for the number of spots, and would come and go with the depth.
_LEAST_WEIGHT = {"member": 0.05, "link": 0.05, "pair": 0.1}
# The pull of all other regions together. The last makes one network of them.
_FUSIONS = (0, 0.25, 0.5, 1, 2, 4, 1000)
_SPLITS, _SCORED_EDGES = 4, 400
# A held-out weight with a larger error counts for little in the score.
_USELESS_ERROR = 0.5


class Fusion(NamedTuple):
    kind: str  # of edge: member, link or pair
    weights: np.ndarray  # W, between the regions
    q: int
    gamma: float
    solver: str = "numba"

    @property
    def mu(self) -> float:
        return _MU[self.kind]

    def solve(self, estimates: Estimates, mu: float = 0) -> np.ndarray:
        error = estimates.usual_error[:, None]
        z, says = estimates.value / error, error**2 / estimates.variance
        return error * fuse(
            z, self.weights, mu=mu, gamma=self.gamma, q=self.q, precisions=says, solver=self.solver
        )

    def fit(self, estimates: Estimates) -> np.ndarray:
        """Edges × regions: the weights, with 0 where a region does not have the edge.

        The penalty mu decides which edges there are. It must not also shrink them, or it would do so most
        where reads are few, so the weights come from the same problem without it.
        """
        # A gene rises with its programme, or is not tied to it. The other weights are correlations.
        weight = self.solve(estimates).clip(*((0, None) if self.kind == "member" else (-0.99, 0.99)))
        kept = (self.solve(estimates, self.mu) * weight > 0) & (np.abs(weight) >= _LEAST_WEIGHT[self.kind])
        return np.where(kept, weight, 0)


def choose_fusion(
    kind: str, estimates: Estimates, weights: np.ndarray, *, q: int, gamma: float | None
) -> tuple[Fusion, pd.DataFrame]:
    """The fusion that best predicts one half of the tiles from the other, or else the given `gamma`.

    The table has a row for each that was tried: fit, mu, gamma, explained, standard_error, edges and chosen.
    """
    total = weights.sum() / len(weights)
    gammas = [fusion / total for fusion in _FUSIONS] if total else [0.0]
    names = ["separate", *["joint"] * (len(gammas) - 2), "pooled"][: len(gammas)]
    if gamma is not None:
        gammas, names = [gamma], ["joint" if gamma * total else "separate"]
    fusions = [Fusion(kind, weights, q, own) for own in gammas]
    scored, rng = estimates[:: 1 + len(estimates) // _SCORED_EDGES], np.random.default_rng(0)
    splits = [[*scored.halves(rng)] for _ in range(_SPLITS)]
    explained = np.array(
        [
            [np.mean([_explained(own, *pair), _explained(own, *pair[::-1])]) for pair in splits]
            for own in fusions
        ]
    )
    best = int(explained.mean(axis=1).round(9).argmax())
    table = pd.DataFrame(
        {
            "fit": names,
            "mu": fusions[0].mu,
            "gamma": gammas,
            "explained": explained.mean(axis=1),
            "standard_error": (explained - explained[best]).std(axis=1, ddof=1) / np.sqrt(_SPLITS),
            "edges": [np.count_nonzero(own.fit(estimates)) for own in fusions],
            "chosen": np.arange(len(fusions)) == best,
        }
    )
    return fusions[best], table


def _explained(fusion: Fusion, seen: Estimates, held_out: Estimates) -> float:
    """The share of the held-out weights' squares that the fit predicts."""
    says = 1 / (held_out.variance + _USELESS_ERROR**2)
    missed, whole = (
        np.nansum(says * own**2) for own in (held_out.value - fusion.solve(seen), held_out.value)
    )
    return float(1 - missed / whole) if whole else 0.0
