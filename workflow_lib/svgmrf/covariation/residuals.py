"""What is left of the scores once the programmes are removed, and the correlations of pairs in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from svgmrf.covariation.components import leading_components, marchenko_pastur_edge
from svgmrf.covariation.removal import LEAST_OWN_VARIANCE, Coverage, Removal
from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spatial_variance import Autocovariances
from svgmrf.covariation.spots import runs

# In fewer genes, what they all share cannot be told from what two of them share.
GENES_FOR_COMMON_SCALE = 20
# The median of so many statistics is known to a tenth of their spread.
PAIRS_FOR_A_NULL = 150
# A region's own factor stands at twice the edge of the noise, which smooth noise may pass but pairs do not,
# and is spread over 8 genes or more: a narrower one is what pairs are meant to show. Ten bound the cost.
_BROAD_EDGES, _MOST_BROAD_FACTORS, _BROAD_GENES = 2.0, 10, 8
# Each round shrinks the error by a member's weight in its programme, which is a third at most.
_ECHO_ROUNDS = 3
_VALUES_PER_CHUNK, _SPOTS_PER_CHUNK = 2_000_000, 5_000


@dataclass(frozen=True)
class Residuals:
    values: np.ndarray  # spots × genes, in the order of the scores
    coverage: Coverage
    removals: list[Removal]  # one for each region
    # The removal adds `induced @ slopes.T` and its transpose to the sums of products.
    induced: np.ndarray
    slopes: np.ndarray
    # Regions × genes. In independent spots and genes, a sum of products has variance `chance.T @ chance`.
    chance: np.ndarray
    autocovariances: Autocovariances

    def correlations(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The correlation of each pair of columns beyond the programmes, and its variance.

        Both are NaN for an unusable gene, and for two that no section measures together.
        """
        total, spot_squares = np.zeros((2, len(first)))
        for chunk, products in pair_products(self.values, first, second):
            total[chunk] = products.sum(axis=1, dtype=np.float64)
            spot_squares[chunk] = np.einsum("ij,ij->i", products, products)
        together = self._together(first, second)
        total -= _pair_entries(self.induced, self.slopes, first, second) * together
        chance = (self.chance[:, first] * self.chance[:, second]).sum(axis=0) * together
        variance = np.maximum(spot_squares, chance) * self.autocovariances.pair_inflation(first, second)
        squares = self.autocovariances.squares * self.coverage.share
        scale = np.sqrt(squares[first] * squares[second]) * together
        scale[scale == 0] = np.nan
        return np.clip(total / scale, -1, 1), variance / scale**2

    def statistics(self) -> np.ndarray:
        """Genes × genes: each of those correlations over its standard error, or 0 where there is none.

        The variance is the sum of the squared products, so that no single spot can make a statistic large,
        or that of independent genes, which counts for rare genes that never meet, whichever is larger.
        It is multiplied by the spatial inflation.
        """
        genes = np.arange(self.values.shape[1])
        together, induced = (
            self._together(genes[:, None], genes).astype(np.float32),
            self.induced @ self.slopes.T,
        )
        sums, squares = -(induced + induced.T) * together, np.zeros_like(induced)
        for start in range(0, len(self.values), _SPOTS_PER_CHUNK):
            chunk = np.array(self.values[start : start + _SPOTS_PER_CHUNK])
            sums += chunk.T @ chunk
            chunk *= chunk
            squares += chunk.T @ chunk
        chance = self.chance.astype(np.float32)
        variance = np.maximum(squares, chance.T @ chance * together)
        variance *= self.autocovariances.inflation()
        return sums / np.sqrt(np.where(variance > 0, variance, np.inf))

    def _together(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """How much more often two genes are measured in the same spots than their shares imply."""
        apart = self.coverage.share[first] * self.coverage.share[second]
        return self.coverage.overlap(first, second) / np.where(apart > 0, apart, 1)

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
                own = sums - _pair_entries(half, removal.mean_slopes, first, second)
                coupled = sparse.csr_matrix((own, (first, second)), shape=shape)
                half = removal.induced(coupled + coupled.T)
            halves.append(half)
        return replace(self, induced=np.hstack(halves))


def remove_programmes(scores: Scores, loadings: np.ndarray, *, overwrite: bool = False) -> Residuals:
    """Remove from each region the programmes (`loadings`: genes × programmes) and its own broad factors.

    Every programme goes from every region, since one too weak to be found there still correlates its members.
    With `overwrite`, the residuals may take the place of `scores.values`.
    """
    own_share = np.maximum(1 - (loadings**2).sum(axis=1), LEAST_OWN_VARIANCE)
    weights = (loadings / own_share[:, None]).astype(np.float32)
    values = np.array(scores.values, order="F", copy=None if overwrite else True)
    spots, coverage = scores.spots, Coverage.of(scores)
    removals = [Removal(values[rows], coverage.within(rows)) for rows in runs(spots.region)]
    for removal, response in zip(removals, scores.response, strict=True):
        if np.count_nonzero(response) >= GENES_FOR_COMMON_SCALE:
            removal.remove_common_scale(response, own_share)
        removal.regress_on(weights)
        removal.regress_on(_broad_factors(removal.values))
    return Residuals(
        values,
        coverage,
        removals,
        induced=np.hstack([removal.induced() for removal in removals]),
        slopes=np.hstack([removal.mean_slopes for removal in removals]),
        chance=np.array([removal.squares() / np.sqrt(len(removal.values)) for removal in removals]),
        autocovariances=spots.space().autocovariances(values),
    )


def null_spread(z: np.ndarray) -> float:
    """That of statistics which are centred and nearly all null. Never below the theory's, which is 1."""
    return max(float(np.median(np.abs(z)) / special.ndtri(0.75)), 1) if len(z) >= PAIRS_FOR_A_NULL else 1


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
