"""Whether a programme's members rise and fall together: their mean correlation, free of counting noise.

A gene's residual is its count less what its region and the spot's depth predict. Residuals are linear in the
counts, so what counting adds to their products is known exactly, at any depth, and is taken off.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, sparse

from svgmrf.covariation.scores import MIN_DETECTED_SPOTS
from svgmrf.covariation.spots import TYPICAL_DISPERSION, SpotCounts, indicator, runs
from svgmrf.estimator.tiles import spatial_tiles

# Added to the variance of each gene's rate, so that genes which hardly vary (by less than about a fifth) are
# not coherent, however well their last few percent agree. Without it such genes would give 0 / 0.
_IDLE_VARIANCE = 0.05
# Another programme is held fixed only where the two plainly go together, so that chance takes nothing away.
_RIVAL_P = 0.001
MOST_RIVALS = 200  # the first ones, so that the cost of thousands of programmes stays linear
# Less of a sum than this is real, and dividing by its real part would magnify the noise.
_LEAST_REAL_SHARE = 0.3
# About the cells in a Visium spot. A small tissue has smaller pools, so that there are enough of them.
_CELLS_IN_A_SPOT, _FEWEST_POOLS = 16, 200
_VALUES_PER_BLOCK = 8_000_000


@dataclass(frozen=True)
class Coherence:
    """Of one programme in one set of spots. Arrays follow the members that were asked for."""

    value: float
    standard_error: float
    degrees: float
    counted: np.ndarray  # the members that were detected in spots enough to take part
    by_gene: np.ndarray  # each member's mean correlation with the others; NaN where it took no part
    pair_weights: np.ndarray  # members × members: each pair's share of the mean

    def at_home(self, by_gene: np.ndarray, whole: float) -> float:
        """What the same pairs, with the same weights, gave where the programme was found.

        `by_gene` and `whole` are the values there. If one factor joins the members, the correlation of a
        pair is the product of its two genes' means over the mean of all.
        """
        own = np.maximum(np.nan_to_num(by_gene), 0)
        return float(own @ self.pair_weights @ own / whole) if whole > 0 else np.nan


class Tissue:
    """Programmes in one set of spots. `members` are columns of `spots.counts`.

    With `pooled`, the spots are single cells, and neighbours are added up as a spot would have caught them.
    """

    def __init__(self, spots: SpotCounts, members: Mapping[str, np.ndarray], *, pooled: bool = False) -> None:
        cells = len(spots.depth)
        spots = _as_spots(spots) if pooled else spots
        # Adding up independent cells divides every variance by their number.
        self._residuals = _Residuals(spots, _IDLE_VARIANCE * len(spots.depth) / cells)
        self._space = spots.space()
        self._sums = {name: self._residuals.add_up(columns) for name, columns in members.items()}
        self._places = {name: place for place, name in enumerate(self._sums)}
        self._totals = np.zeros((len(spots.depth), len(members)), np.float32)
        for place, own in enumerate(self._sums.values()):
            self._totals[:, place] = own.total

    @cached_property
    def _together(self) -> np.ndarray:
        """Programmes × those that can be rivals."""
        products = self._space.products(self._totals, self._totals[:, :MOST_RIVALS])
        return (products.total > 0) & (products.p < _RIVAL_P)

    def counted(self, name: str) -> np.ndarray:
        """Which members were detected in spots enough to take part."""
        return self._sums[name].weights > 0

    def correlations(self) -> np.ndarray:
        """Between the programmes' summed residuals, with counting noise taken off."""
        weights = np.column_stack([self._residuals.all_weights(own) for own in self._sums.values()])
        real = self._totals.T.astype(np.float64) @ self._totals - weights.T @ self._residuals.chance(weights)
        spread = np.sqrt(np.maximum(np.diag(real), 1e-9))
        return real / np.outer(spread, spread)

    def coherence(self, name: str, rivals: Sequence[str] = ()) -> Coherence:
        """Beyond what the programmes `rivals` explain, which are among the first `MOST_RIVALS`."""
        residuals, own = self._residuals, self._sums[name]
        counted, size = self.counted(name), len(own.columns)
        if counted.sum() < 2:
            return Coherence(np.nan, np.nan, 1, counted, np.full(size, np.nan), np.zeros((size, size)))
        weights = own.weights
        chance = residuals.chance(residuals.all_weights(own)[:, None], own.columns)[:, 0]
        # Each member's real products with all the others, and with itself.
        shared = weights * (residuals.products(own.columns, own.total) - chance) - own.real
        slopes, explained = self._explained(name, rivals)
        shared -= slopes * (slopes.sum() - slopes)
        overlap = residuals.overlap(own.columns) * np.outer(weights, weights)
        response = np.where(counted, np.diag(overlap), np.inf)
        spread = np.sqrt(np.maximum(own.real - slopes**2, 0) / response + residuals.idle)
        # What the products would be if every pair correlated perfectly.
        most = overlap * np.outer(spread, spread) * (1 - np.eye(size))
        if most.sum() <= 0:
            return Coherence(np.nan, np.nan, 1, counted, np.full(size, np.nan), most)
        value = float(shared.sum() / most.sum())
        influence = own.pairs - value * own.spreads - (1 - value) * (1 - 1 / counted.sum()) * explained
        moves = self._space.sums(residuals.centred(influence))
        by_gene = shared / np.where(most.any(axis=1), most.sum(axis=1), np.nan)
        error = float(np.sqrt(max(moves.variance[0], 0)) / most.sum())
        return Coherence(value, error, float(moves.degrees[0]), counted, by_gene, most / most.sum())

    def _explained(self, name: str, rivals: Sequence[str]) -> tuple[np.ndarray, np.ndarray | float]:
        """Each member's slope on the blend of rivals that follows the programme best, scaled so that the
        product of two is what the blend adds to their sum of products; and that part of each spot's square.
        """
        residuals, own = self._residuals, self._sums[name]
        nothing = np.zeros(len(own.columns)), 0.0
        rivals = [other for other in rivals if self._together[self._places[name], self._places[other]]]
        if not rivals:
            return nothing
        weights = np.column_stack([residuals.all_weights(self._sums[other]) for other in rivals])
        # A gene that both have would explain itself.
        fields = self._totals[:, [self._places[other] for other in rivals]].astype(np.float64)
        both = own.columns[weights[own.columns].any(axis=1)]
        fields -= residuals.dense(both) @ weights[both]
        weights[both] = 0
        root = np.linalg.cholesky(fields.T @ fields + 1e-6 * np.eye(len(rivals))).T
        blend = optimize.nnls(root, np.linalg.solve(root.T, fields.T @ own.total))[0]
        if not blend.any():
            return nothing
        field, weights = fields @ blend, weights @ blend
        chance = residuals.chance(weights[:, None])[:, 0]
        real = max(field @ field - weights @ chance, _LEAST_REAL_SHARE * (field @ field))
        slopes = own.weights * (residuals.products(own.columns, field) - chance[own.columns]) / np.sqrt(real)
        if slopes.sum() <= 0:
            return nothing
        fitted = field * slopes.sum() / np.sqrt(real)
        return slopes, fitted * (2 * own.total - fitted)


def _as_spots(cells: SpotCounts) -> SpotCounts:
    """With what `Tissue` needs. A programme of spots may join cell types that touch, as in a vessel."""
    size = min(_CELLS_IN_A_SPOT, len(cells.depth) // _FEWEST_POOLS)
    if size < 2:
        return cells
    pool = spatial_tiles(cells.positions, cells.stratum, size=size, min_tiles=1)
    pools, first = indicator(pool, pool.max() + 1), np.unique(pool, return_index=True)[1]
    return replace(
        cells,
        counts=(pools.astype(np.float32) @ cells.counts).tocsc(),
        depth=pools @ cells.depth,
        stratum=cells.stratum[first],
        positions=pools @ cells.positions / np.bincount(pool)[:, None],
        section=cells.section[first],
        block=cells.block[first],
    )


@dataclass(frozen=True)
class _Sum:
    """The members' residuals, standardised and weighted, added up in each spot."""

    columns: np.ndarray
    weights: np.ndarray  # 0 for a gene that is too rare
    real: np.ndarray  # the part of each one's weighted sum of squares that is not counting noise
    total: np.ndarray
    # Each spot's part in the numerator and the denominator of the coherence, from which its error follows.
    pairs: np.ndarray
    spreads: np.ndarray


class _Residuals:
    """Spots × genes, kept as weighted sparse counts less an expected value of rank one in each stratum."""

    def __init__(self, spots: SpotCounts, idle: float) -> None:
        self.idle = idle
        self._counts, self._stratum, self._in_depth = (
            spots.counts,
            spots.stratum,
            spots.in_depth[spots.columns],
        )
        self._strata = indicator(spots.stratum, spots.stratum[-1] + 1)
        self._sizes = np.bincount(spots.stratum)
        usual = np.array([np.median(spots.depth[rows]) for rows in runs(spots.stratum)])
        # Deep spots count as much as the median one, and shallow ones for less.
        self._say = np.minimum(usual[spots.stratum] / spots.depth, 1)
        self._exposure = self._say * spots.depth
        self._exposure_squares = self._strata @ self._exposure**2
        self._depth_noise = self._strata @ (self._say * self._exposure)
        # Fitting a stratum's mean takes this share of each spot's noise with it.
        self._kept = 1 - self._exposure**2 / self._exposure_squares[spots.stratum]
        rates = np.zeros((len(self._sizes), spots.counts.shape[1]))
        noise, fitting = np.zeros_like(rates), self._strata.multiply(self._say * self._exposure).tocsc()
        counting = self._strata.multiply(self._say**2 * self._kept).tocsc()
        for block in self._blocks(rates.shape[1]):
            counts = spots.counts[:, block]
            rates[:, block], noise[:, block] = (fitting @ counts).toarray(), (counting @ counts).toarray()
        rates /= self._exposure_squares[:, None]
        # A region in which a gene is abundant says no more about it than one in which it is well counted.
        self._damping = 1 / (1 + TYPICAL_DISPERSION * rates * usual[:, None])
        self._rates = rates * self._damping
        self._noise = (noise * self._damping**2).sum(axis=0)
        # How well a typical gene of this abundance is followed by its counts. Faint genes count for less.
        self._clarity = np.sqrt(1 - self._sizes @ self._damping / len(self._say))

    def add_up(self, columns: np.ndarray) -> _Sum:
        weights, real, spreads = np.zeros((3, len(columns)))
        total, squares, variation = np.zeros((3, len(self._say)), np.float32)
        response = self._exposure_squares @ self._rates[:, columns] ** 2
        of_depth = self._depth_noise @ self._rates[:, columns] ** 2 * (1 - 2 * self._in_depth[columns])
        for block in self._blocks(len(columns)):
            own = columns[block]
            values = self.dense(own)
            sizes = np.einsum("ij,ij->j", values, values, dtype=np.float64)
            usable = (np.diff(self._counts.indptr)[own] >= MIN_DETECTED_SPOTS) & (sizes > 0)
            weights[block] = usable * self._clarity[own] / np.sqrt(np.where(usable, sizes, 1))
            real[block] = (sizes - self._noise[own] - of_depth[block]) * weights[block] ** 2
            spreads[block] = np.sqrt(
                np.maximum(real[block], 0) + self.idle * response[block] * weights[block] ** 2
            )
            total += values @ weights[block].astype(np.float32)
            values *= values
            squares += values @ (weights[block] ** 2).astype(np.float32)
            slopes = weights[block] ** 2 / np.where(usable, spreads[block], 1)
            variation += values @ slopes.astype(np.float32) - self._weighted(own, power=2) @ slopes
        variation *= spreads.sum() * (1 - 1 / max(int(np.count_nonzero(weights)), 1))
        return _Sum(columns, weights, real, total, total**2 - squares, variation)

    def all_weights(self, own: _Sum) -> np.ndarray:
        return np.bincount(own.columns, own.weights, self._counts.shape[1])

    def dense(self, columns: np.ndarray) -> np.ndarray:
        values = self._weighted(columns).toarray()
        for rows, rates in zip(runs(self._stratum), self._rates[:, columns].astype(np.float32), strict=True):
            values[rows] -= np.outer(rates, self._exposure[rows].astype(np.float32)).T
        return values

    def products(self, columns: np.ndarray, field: np.ndarray) -> np.ndarray:
        """With a field that is itself a sum of residuals, and so has no product with the expected values."""
        return self._weighted(columns).T @ field.astype(np.float64)

    def overlap(self, columns: np.ndarray) -> np.ndarray:
        """The sums of products of two genes whose rates share a squared coefficient of variation of 1."""
        rates = self._rates[:, columns]
        return rates.T * self._exposure_squares @ rates

    def chance(self, weights: np.ndarray, columns: np.ndarray | slice = slice(None)) -> np.ndarray:
        """What counting adds to the products of `columns` with weighted sums (`weights`: genes × sums).

        That is each gene's own noise, and the noise of the depth, which all genes share.
        """
        rates, in_depth = self._rates[:, columns].T * self._depth_noise, self._in_depth[:, None]
        shared = (1 - in_depth[columns]) * (rates @ (self._rates @ weights))
        shared -= rates @ (self._rates @ (in_depth * weights))
        return shared + self._noise[columns, None] * weights[columns]

    def centred(self, field: np.ndarray) -> np.ndarray:
        return field - (self._strata @ field / self._sizes)[self._stratum]

    def _weighted(self, columns: np.ndarray, power: int = 1) -> sparse.csc_matrix:
        """The weighted counts; or at power 2, their counting variances."""
        counts = self._counts[:, columns]
        gene = np.repeat(columns, np.diff(counts.indptr))
        weights = self._say[counts.indices] * self._damping[self._stratum[counts.indices], gene]
        counts.data = (counts.data * weights**power).astype(np.float32)
        return counts

    def _blocks(self, count: int) -> list[slice]:
        step = max(_VALUES_PER_BLOCK // len(self._say), 1)
        return [slice(start, start + step) for start in range(0, count, step)]
