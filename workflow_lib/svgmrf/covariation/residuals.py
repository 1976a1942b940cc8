"""What is left of the scores once the programmes are removed, and the correlations of pairs in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from svgmrf.covariation.components import leading_components, marchenko_pastur_edge
from svgmrf.covariation.removal import LEAST_OWN_VARIANCE, Removal
from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spots import run_starts, runs

# In fewer genes, what they all share cannot be told from what two of them share.
GENES_FOR_COMMON_SCALE = 20
_BROAD_EDGES, _MOST_BROAD_FACTORS, _BROAD_GENES = 2.0, 10, 8
_ECHO_ROUNDS = 3
_VALUES_PER_CHUNK = 2_000_000


@dataclass(frozen=True)
class Residuals:
    values: np.ndarray  # spots × genes, in the order of the scores
    tile: np.ndarray
    removals: list[Removal]  # one for each region
    # The removal adds `induced @ slopes.T` and its transpose to the sums of products.
    induced: np.ndarray
    slopes: np.ndarray
    # Regions × genes. Between independent genes, a sum of products has variance `chance.T @ chance`.
    chance: np.ndarray

    def correlations(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The correlation of each pair of columns beyond the programmes, and its variance.

        The variance is the largest of three: between spots, between tiles, and that of independent genes,
        which counts for rare genes that never meet. Both are NaN for an unusable gene.
        """
        starts = run_starts(self.tile)
        shares = np.diff(starts, append=len(self.tile)) / len(self.tile)
        total = -_pair_entries(self.induced, self.slopes, first, second).astype(np.float64)
        variance = (self.chance[:, first] * self.chance[:, second]).sum(axis=0)
        for chunk, products in pair_products(self.values, first, second):
            tiles = np.add.reduceat(products, starts, axis=1).astype(np.float64)
            sums = tiles.sum(axis=1)
            by_tiles = ((tiles - sums[:, None] * shares) ** 2).sum(axis=1) / max(1 - shares @ shares, 0.5)
            by_spots = np.einsum("ij,ij->i", products, products)
            variance[chunk] = np.max([variance[chunk], by_spots, by_tiles], axis=0)
            total[chunk] += sums
        squares = np.einsum("ij,ij->j", self.values, self.values, dtype=np.float64)
        scale = np.sqrt(squares[first] * squares[second])
        scale[scale == 0] = np.nan
        return np.clip(total / scale, -1, 1), variance / scale**2

    def allowing_for(self, first: np.ndarray, second: np.ndarray) -> "Residuals":
        """With these pairs known to be coupled.

        Removing a programme leaves a member's partner slightly opposed to all the other members.
        """
        shape, halves = (self.values.shape[1],) * 2, []
        for removal in self.removals:
            sums, half = np.zeros(len(first)), removal.induced()
            for chunk, products in pair_products(removal.values, first, second):
                sums[chunk] = products.sum(axis=1)
            for _ in range(_ECHO_ROUNDS):
                own = sums - _pair_entries(half, removal.slopes, first, second)
                coupled = sparse.csr_matrix((own, (first, second)), shape=shape)
                half = removal.induced(coupled + coupled.T)
            halves.append(half)
        return replace(self, induced=np.hstack(halves))


def remove_programmes(scores: Scores, loadings: np.ndarray) -> Residuals:
    """Remove from each region the programmes (`loadings`: genes × programmes) and its own broad factors.

    Every programme goes from every region, since one too weak to be found there still correlates its members.
    """
    own_share = np.maximum(1 - (loadings**2).sum(axis=1), LEAST_OWN_VARIANCE)
    weights = (loadings / own_share[:, None]).astype(np.float32)
    values = np.array(scores.values, order="F")
    removals = [Removal(values[rows]) for rows in runs(scores.spots.region)]
    for removal, response in zip(removals, scores.response, strict=True):
        if np.count_nonzero(response) >= GENES_FOR_COMMON_SCALE:
            removal.remove_common_scale(response, own_share)
        removal.regress_on(weights)
        removal.regress_on(_broad_factors(removal.values))
    return Residuals(
        values,
        scores.spots.tile,
        removals,
        induced=np.hstack([removal.induced() for removal in removals]),
        slopes=np.hstack([removal.slopes for removal in removals]),
        chance=np.array([removal.squares() / np.sqrt(len(removal.values)) for removal in removals]),
    )


def pair_products(
    values: np.ndarray, first: np.ndarray, second: np.ndarray
) -> Iterator[tuple[slice, np.ndarray]]:
    """Some pairs at a time: which they are, and their products (pairs × spots)."""
    step = max(1, _VALUES_PER_CHUNK // len(values))
    for start in range(0, len(first), step):
        chunk = slice(start, start + step)
        yield chunk, values.T[first[chunk]] * values.T[second[chunk]]


def _pair_entries(half: np.ndarray, slopes: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (half[first] * slopes[second] + half[second] * slopes[first]).sum(axis=1)


def _broad_factors(values: np.ndarray) -> np.ndarray:
    """Weights for the components that stand far above the noise and are spread over many genes."""
    spread = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-4)
    variances, directions = leading_components(values * scale, _MOST_BROAD_FACTORS, rounds=3)
    high = variances > _BROAD_EDGES * marchenko_pastur_edge(len(values), int(np.count_nonzero(scale)))
    return directions[:, high & ((directions**4).sum(axis=0) < 1 / _BROAD_GENES)] * scale[:, None]
