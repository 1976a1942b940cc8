"""What is left of the scores once the programmes are removed, and the correlations of pairs in it."""

from dataclasses import dataclass

import numpy as np

from svgmrf.covariation.components import leading_components, marchenko_pastur_edge
from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spots import run_starts, runs

_LEAST_OWN_VARIANCE = 0.1
# In fewer genes, what they all share cannot be told from what two of them share.
_GENES_FOR_COMMON_SCALE = 20
_BROAD_EDGES, _MOST_BROAD_FACTORS, _BROAD_GENES = 2.0, 10, 8
_VALUES_PER_CHUNK = 4_000_000


@dataclass(frozen=True)
class Residuals:
    """Removing estimated factors correlates independent genes, by `left @ right.T` in the sum of products."""

    values: np.ndarray  # spots × genes, in the order of the scores
    tile: np.ndarray
    left: np.ndarray
    right: np.ndarray

    def correlations(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The correlation of each pair of columns beyond the programmes, and its variance.

        The variance is the larger of those between spots and between tiles. NaN for an unusable gene.
        """
        by_gene, starts = self.values.T, run_starts(self.tile)
        shares = np.diff(starts, append=len(self.tile)) / len(self.tile)
        total, variance = np.zeros(len(first)), np.zeros(len(first))
        step = max(1, _VALUES_PER_CHUNK // max(len(self.tile), self.left.shape[1]))
        for start in range(0, len(first), step):
            chunk = slice(start, start + step)
            products = by_gene[first[chunk]] * by_gene[second[chunk]]
            tiles = np.add.reduceat(products, starts, axis=1).astype(np.float64)
            sums = tiles.sum(axis=1)
            between_tiles = ((tiles - sums[:, None] * shares) ** 2).sum(axis=1) / max(
                1 - shares @ shares, 0.5
            )
            variance[chunk] = np.maximum(np.einsum("ij,ij->i", products, products), between_tiles)
            total[chunk] = sums - np.einsum("ij,ij->i", self.left[first[chunk]], self.right[second[chunk]])
        squares = np.einsum("ij,ij->j", self.values, self.values, dtype=np.float64)
        scale = np.sqrt(squares[first] * squares[second])
        scale[scale == 0] = np.nan
        return np.clip(total / scale, -1, 1), variance / scale**2


def remove_programmes(scores: Scores, loadings: np.ndarray) -> Residuals:
    """Remove from each region the programmes (`loadings`: genes × programmes) and its own broad factors.

    Every programme goes from every region, since one too weak to be found there still correlates its members.
    """
    own = np.maximum(1 - (loadings**2).sum(axis=1), _LEAST_OWN_VARIANCE)
    weights = (loadings / own[:, None]).astype(np.float32)
    values = np.array(scores.values, order="F")
    lefts, rights = [], []
    for region, rows in enumerate(runs(scores.spots.region)):
        removal = _Removal(values[rows])
        if np.count_nonzero(scores.response[region]) >= _GENES_FOR_COMMON_SCALE:
            removal.remove_common_scale(scores.response[region], own)
        removal.regress_on(weights)
        removal.regress_on(_broad_factors(removal.values))
        left, right = removal.induced_products()
        lefts.append(left)
        rights.append(right)
    return Residuals(values, scores.spots.tile, np.hstack(lefts), np.hstack(rights))


class _Removal:
    """Subtracts factors from `values` in place, and keeps the whole as x − x @ weights @ slopes.T."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.weights = self.slopes = np.zeros((values.shape[1], 0), np.float32)

    def remove_common_scale(self, response: np.ndarray, own: np.ndarray) -> None:
        """An error in a spot's depth moves every gene, by its known response."""
        variance = own * self._squares()
        weights = np.divide(response, variance, out=np.zeros_like(response), where=variance > 0)
        if weights @ response > 0:
            self._subtract(weights[:, None] / (weights @ response), response[:, None])

    def regress_on(self, weights: np.ndarray) -> None:
        if weights.shape[1]:
            factors = self.values @ weights
            inverse = np.linalg.pinv((factors.T @ factors).astype(np.float64), rcond=1e-5, hermitian=True)
            self._subtract(weights, (self.values.T @ factors) @ inverse)

    def induced_products(self) -> tuple[np.ndarray, np.ndarray]:
        """Two factors of the sums of products that independent genes would be left with."""
        left_over, weights, slopes = self._squares(), self.weights, self.slopes
        kept = np.maximum(1 - np.einsum("ij,ij->i", weights, slopes), _LEAST_OWN_VARIANCE)
        own = left_over / kept
        for _ in range(5):
            spread = own[:, None].astype(np.float32) * weights
            half = slopes @ (weights.T @ spread) / 2 - spread
            implied = own + 2 * np.einsum("ij,ij->i", half, slopes)
            own = np.clip(own + (left_over - implied) / kept, left_over / 2, left_over / kept**2)
        return np.hstack([half, slopes]), np.hstack([slopes, half])

    def _subtract(self, weights: np.ndarray, slopes: np.ndarray) -> None:
        weights, slopes = weights.astype(np.float32), slopes.astype(np.float32)
        by_gene = self.values.T
        by_gene -= slopes @ (self.values @ weights).T
        self.weights = np.hstack([self.weights, weights - self.weights @ (self.slopes.T @ weights)])
        self.slopes = np.hstack([self.slopes, slopes])

    def _squares(self) -> np.ndarray:
        return np.einsum("ij,ij->j", self.values, self.values, dtype=np.float64)


def _broad_factors(values: np.ndarray) -> np.ndarray:
    """Weights for the components that stand far above the noise and are spread over many genes."""
    spread = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-4)
    variances, directions = leading_components(values * scale, _MOST_BROAD_FACTORS, rounds=3)
    high = variances > _BROAD_EDGES * marchenko_pastur_edge(len(values), np.count_nonzero(scale))
    return directions[:, high & ((directions**4).sum(axis=0) < 1 / _BROAD_GENES)] * scale[:, None]
