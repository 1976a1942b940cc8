"""The variance of a sum over spots, where neighbouring spots are alike. Every spatial test uses it.

The pairs of spots of a block, within its cuts and across them, are sorted into rings of distance. Near pairs
are taken one by one, and far ones between bins that double in width, so the cost is linear in the spots.
Rings are measured in the block's own pitch, which suits spots of any size, and single cells, in any unit.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special
from scipy.spatial import KDTree

from svgmrf.estimator.numerics.compiled import compiled

# Each ring reaches this much further than the last. A smooth autocovariance is then nearly level within one.
_RING_RATIO = np.sqrt(2)
# Ring 0 pairs each spot with itself, ring 1 is within a bin, and this ring lies at one pitch.
_RING_AT_PITCH = 3
# Tiles of about 25 spots a cut, as everywhere else.
_TILE_PITCHES = 5
# A centred field sums to nothing over all pairs, so its variance is read from the nearest third at most.
_MOST_PAIRS = 1 / 3
# In standard errors. The first keeps independent spots from losing degrees of freedom to chance. At the
# second, smooth null fields are significant at the nominal rate: 0 gives too few, and 1 twice too many.
_CLEAR_LIKENESS, _CLEAR_RISE = 2.0, 0.25
_PITCH_SAMPLE, _VALUES_PER_CHUNK = 5_000, 8_000_000
# Bins up to 3 apart can have parents that touch. Of two opposite steps, one is enough.
_STEPS = [(right, up) for right in range(4) for up in range(-3, 4) if (right, up) > (0, 0)]


@dataclass(frozen=True)
class Sums:
    """Sums over spots, each with its variance and the degrees of freedom of that variance."""

    total: np.ndarray
    variance: np.ndarray
    degrees: np.ndarray

    @property
    def p(self) -> np.ndarray:
        """Two-sided, against a total of 0. NaN where there is no variance, as for a constant field."""
        return two_sided_p(self.total, self.variance, self.degrees)


@dataclass(frozen=True)
class Products(Sums):
    """Sums of products of two fields. Where they are unrelated, `correlation` has variance 1 / `spots`."""

    correlation: np.ndarray
    spots: np.ndarray  # the number of independent spots that would tell as much


@dataclass(frozen=True)
class Autocovariances:
    """Each field's autocovariance in each ring, scaled so that products of columns add up."""

    rings: np.ndarray  # rings × fields
    alone: np.ndarray  # sections × fields: the rows of `rings` that pair each spot with itself
    squares: np.ndarray  # each field's sum of squares

    def inflation(self, other: "Autocovariances | None" = None) -> np.ndarray:
        """Fields × fields: the variance of a sum of products, over that in independent spots. At least 1."""
        other = other or self
        return np.maximum(_ratio(self.rings.T @ other.rings, self.alone.T @ other.alone), 1)

    def pair_inflation(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The same, for some pairs of its own fields."""
        return np.maximum(_ratio(*(_pair_sums(rows, first, second) for rows in (self.rings, self.alone))), 1)


class SpatialVariance:
    """For one set of spots, such as a tissue or one region of it. Make it once and ask it many times.

    Fields are arrays of spots × fields, with rows in the order of `positions`, and are centred within each
    section. Take out the means of regions yourself. The sections of one of `blocks` are adjacent cuts, whose
    positions are in one frame. Different blocks are independent, and by default each section is one.
    """

    def __init__(
        self, positions: np.ndarray, sections: np.ndarray | None = None, blocks: np.ndarray | None = None
    ) -> None:
        positions = np.asarray(positions, np.float64)[:, :2]
        self.n_spots = len(positions)
        labels = np.zeros(self.n_spots, int) if sections is None else np.asarray(sections)
        section = np.unique(labels, return_inverse=True)[1]
        block = section if blocks is None else np.unique(np.asarray(blocks), return_inverse=True)[1]
        order = np.lexsort((*positions.T, section, block))
        self._blocks = [
            _Block(rows, positions[rows], section[rows])
            for rows in np.split(order, np.cumsum(np.bincount(block))[:-1])
        ]
        self._n_sections = section.max() + 1
        self._tile_sizes = np.concatenate([np.diff(own.tile_bounds) for own in self._blocks])
        self.n_tiles = len(self._tile_sizes)

    def autocovariances(self, fields: np.ndarray) -> Autocovariances:
        """The cheap part, which serves to screen all pairs of thousands of fields."""
        fields = _as_columns(fields)
        sums = [part for own in self._blocks for part in own.ring_sums(fields)[0]]
        pairs = np.concatenate([own.pairs.ravel() for own in self._blocks])
        rings = np.vstack(sums)[pairs > 0] / np.sqrt(pairs[pairs > 0, None])
        sizes = np.concatenate([own.pairs[:, 0] for own in self._blocks])
        squares = np.array([own[0] for own in sums])[sizes > 0]
        return Autocovariances(rings, squares / np.sqrt(sizes[sizes > 0, None]), squares.sum(axis=0))

    def products(self, first: np.ndarray, second: np.ndarray | None = None) -> Products:
        """Every field of `first` with every field of `second`, or of `first` itself: arrays of those shapes.

        The variance is Clifford and Richardson's, the sum over rings of the number of pairs times both
        autocovariances, or that between tiles if it is larger. Keep one of the two to a few hundred fields.
        """
        left = _as_columns(first)
        right = left if second is None else _as_columns(second)
        of_left = self.autocovariances(left)
        of_right = of_left if second is None else self.autocovariances(right)
        moments = np.zeros((4, left.shape[1], right.shape[1]))
        for own in self._blocks:
            others = own.centred(right)
            for chunk, values in own.chunks(left):
                _add_all_moments(values, others, own.tile_bounds, moments[:, chunk])
        scale = np.outer(of_left.squares, of_right.squares)
        return self._products(moments, scale, of_left.alone.T @ of_right.alone, of_left.inflation(of_right))

    def pair_products(self, fields: np.ndarray, first: np.ndarray, second: np.ndarray) -> Products:
        """As `products`, for the listed pairs of columns only."""
        used, ends = np.unique(np.concatenate([first, second]).astype(np.int64), return_inverse=True)
        first, second, fields = ends[: len(first)], ends[len(first) :], fields[:, used]
        own_rings, moments = self.autocovariances(fields), np.zeros((4, len(first)))
        for own in self._blocks:
            by_field = np.ascontiguousarray(own.centred(fields).T)
            _add_pair_moments(by_field, first, second, own.tile_bounds, moments)
        scale = own_rings.squares[first] * own_rings.squares[second]
        independent = _pair_sums(own_rings.alone, first, second)
        return self._products(moments, scale, independent, own_rings.pair_inflation(first, second))

    def sums(self, fields: np.ndarray) -> Sums:
        """The sum of each field. For influence values, its variance is that of their estimate.

        Rings are added up to where spots are most clearly alike, and from there on while each adds more than
        chance would. The further that goes, the fewer the degrees of freedom. The variance between tiles is
        taken if it is larger.
        """
        fields = _as_columns(fields)
        depth = max(own.n_rings for own in self._blocks)
        rings, pairs, lost = np.zeros((depth, fields.shape[1])), np.zeros(depth), np.zeros(depth)
        between = np.zeros(fields.shape[1])
        for own in self._blocks:
            (own_rings, own_between), own_pairs = own.ring_sums(fields), own.pairs.sum(axis=0)
            near = np.cumsum(own_pairs) <= max(_MOST_PAIRS * len(own.rows) ** 2, len(own.rows))
            rings[: near.sum()] += own_rings.sum(axis=0)[near]
            pairs[: near.sum()] += own_pairs[near]
            lost[: near.sum()] += own_pairs[near] / len(own.rows) / self.n_spots
            between += own_between
        # Centring lowers every ring by its share of the variance, which is added back.
        kept = np.maximum(1 - np.cumsum(lost), 1 / self.n_spots)
        reached = np.cumsum(rings, axis=0) / kept[:, None]
        degrees = kept * self.n_spots**2 / np.cumsum(pairs)
        # In independent spots, the rings so far would add this many standard errors to the variance.
        errors = np.sqrt(2 * (np.cumsum(pairs) - self.n_spots)) / self.n_spots / kept
        likeness = _ratio(reached - reached[0], errors[:, None] * reached[0])
        start = np.where(likeness.max(axis=0) > _CLEAR_LIKENESS, likeness.argmax(axis=0), 0)
        chance = (np.sqrt(2 * pairs) / self.n_spots)[:, None] * reached
        rising = np.diff(reached, axis=0, prepend=0) >= _CLEAR_RISE * chance
        rising |= np.arange(depth)[:, None] <= start
        last = np.logical_and.accumulate(rising, axis=0).sum(axis=0) - 1
        by_rings = reached[last, np.arange(len(last))]
        variance = np.maximum(by_rings, between)
        total = fields.sum(axis=0, dtype=np.float64)
        return Sums(total, variance, self._degrees(by_rings, variance, degrees[last]))

    def _products(
        self, moments: np.ndarray, scale: np.ndarray, independent: np.ndarray, inflation: np.ndarray
    ) -> Products:
        total, spot_squares, tile_squares, by_size = moments
        n_spots, shares = self.n_spots, self._tile_sizes / self.n_spots
        # Two fields that vary most in the same places make a sum less sure than their autocovariances say.
        tails = np.maximum(_ratio(spot_squares, independent + 2 * total**2 / n_spots), 1)
        by_rings = independent * inflation * tails
        between = tile_squares - 2 * total * by_size / n_spots + total**2 * (shares @ shares)
        variance = np.maximum(by_rings, between * _ratio(1.0, 1 - shares @ shares - 1e-9))
        independent_spots = np.minimum(_ratio(scale, by_rings), n_spots)
        degrees = self._degrees(by_rings, variance, independent_spots - self._n_sections - 1)
        correlation = np.where(scale > 0, _ratio(total, np.sqrt(scale)), np.nan)
        return Products(total, variance, degrees, correlation, _ratio(scale, variance))

    def _degrees(self, by_rings: np.ndarray, variance: np.ndarray, ring_degrees: np.ndarray) -> np.ndarray:
        """Rings and tiles each lend their degrees of freedom to the part of the variance that they gave."""
        shares, ring_degrees = self._tile_sizes / self.n_spots, np.maximum(ring_degrees, 1)
        tile_degrees = np.minimum(max(1 / (shares @ shares) - 1, 1), ring_degrees)
        of_rings = _ratio(np.maximum(by_rings, 0), variance)
        return 1 / (of_rings / ring_degrees + (1 - of_rings) / tile_degrees)


def two_sided_p(estimate: np.ndarray, variance: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """By Student's t. NaN where the variance is not positive."""
    return 2 * special.stdtr(degrees, -np.abs(estimate) / np.sqrt(np.where(variance > 0, variance, np.nan)))


def joint_degrees(variances: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Satterthwaite's degrees of freedom for independent variances that are added along the first axis."""
    variances = np.asarray(variances)
    return np.maximum(_ratio(variances.sum(axis=0) ** 2, (variances**2 / degrees).sum(axis=0)), 1)


@dataclass(frozen=True)
class _Level:
    """Bins of one width, and the pairs of them that no finer or coarser level counts."""

    pooling: sparse.csr_matrix  # from the level below
    first: np.ndarray
    second: np.ndarray
    ring: np.ndarray


class _Block:
    def __init__(self, rows: np.ndarray, positions: np.ndarray, section: np.ndarray) -> None:
        cut = np.unique(section, return_inverse=True)[1]
        pitch = _pitch(positions[cut == np.bincount(cut).argmax()])
        # Shifted by an odd part of a pitch, so that no line of a lattice lies on the edge of a bin.
        places = (positions - positions.min(axis=0)) / pitch + 1 / np.pi
        tile = _bins(places // _TILE_PITCHES)[1]
        order = np.argsort(tile, kind="stable")
        self.rows, self.tile_bounds = rows[order], np.append(0, np.cumsum(np.bincount(tile)))
        self.levels = list(_levels(places[order]))
        self.n_rings = 1 + max(int(level.ring.max(initial=1)) for level in self.levels)
        self._cuts: list[np.ndarray | slice] = [slice(None)]
        self._poolings = [self.levels[0].pooling]
        if cut.any():
            self._cuts = [np.flatnonzero(cut[order] == own) for own in range(cut.max() + 1)]
            self._poolings = [self.levels[0].pooling[:, own] for own in self._cuts]
        self._tiles = sparse.csr_matrix(
            (np.ones(len(rows), np.float32), np.arange(len(rows)), self.tile_bounds)
        )
        self.pairs = self._by_cut(np.ones((len(rows), 1), np.float32))[..., 0]

    def centred(self, fields: np.ndarray) -> np.ndarray:
        values = fields[self.rows]
        centred = np.empty(values.shape, np.float32)
        for own in self._cuts:
            centred[own] = values[own] - values[own].mean(axis=0, dtype=np.float64)
        return centred

    def chunks(self, fields: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        step = max(_VALUES_PER_CHUNK // len(self.rows), 16)
        for start in range(0, fields.shape[1], step):
            yield slice(start, start + step), self.centred(fields[:, start : start + step])

    def ring_sums(self, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sums of `_by_cut`, and the variance of each field's sum as the tiles give it."""
        sums, between = np.zeros((*self.pairs.shape, fields.shape[1])), np.zeros(fields.shape[1])
        for chunk, values in self.chunks(fields):
            sums[..., chunk] = self._by_cut(values)
            between[chunk] = ((self._tiles @ values).astype(np.float64) ** 2).sum(axis=0)
        shares = np.diff(self.tile_bounds) / len(self.rows)
        return sums, _ratio(between, 1 - shares @ shares - 1e-9)

    def _by_cut(self, values: np.ndarray) -> np.ndarray:
        """Parts × rings × fields: the sum, over the ordered pairs of spots in a ring, of a field's values.

        The parts are the cuts, and then the pairs across cuts. These stay apart, or cuts that have little in
        common would dilute the likeness of neighbours within each.
        """
        within = [
            self._by_ring(values[own], pooling)
            for own, pooling in zip(self._cuts, self._poolings, strict=True)
        ]
        if len(within) == 1:
            return np.array(within)
        across = self._by_ring(values, self.levels[0].pooling) - sum(within)
        across[0] = 0
        return np.array([*within, across])

    def _by_ring(self, values: np.ndarray, pooling: sparse.csr_matrix) -> np.ndarray:
        sums = np.zeros((self.n_rings, values.shape[1]))
        sums[0] = np.einsum("ij,ij->j", values, values, dtype=np.float64)
        for number, level in enumerate(self.levels):
            values = (level.pooling if number else pooling) @ values
            if not number:
                sums[1] = np.einsum("ij,ij->j", values, values, dtype=np.float64) - sums[0]
            _add_ring_products(values, level.first, level.second, level.ring, sums)
        return sums


def _pitch(positions: np.ndarray) -> float:
    """The usual distance to the third neighbour, which is in the first ring of either lattice."""
    distinct = positions[np.append(True, np.diff(positions, axis=0).any(axis=1))]
    if len(distinct) < 2:
        return 1.0
    asked = distinct[:: max(len(distinct) // _PITCH_SAMPLE, 1)]
    return float(np.median(KDTree(distinct, balanced_tree=False).query(asked, k=[min(4, len(distinct))])[0]))


def _bins(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ascending keys of the grid's occupied cells, and each row's place among them."""
    cells = cells.astype(np.int64)
    return np.unique((cells[:, 0] << 32) + cells[:, 1], return_inverse=True)


def _levels(places: np.ndarray) -> Iterator[_Level]:
    """A pair is counted once: at the coarsest level at which its bins do not touch, or else the first."""
    cells, sizes, finest = places // 1, np.ones(len(places)), True
    while finest or np.ptp(cells, axis=0).max() > 1:
        keys, owner = _bins(cells)
        pooling = sparse.csr_matrix((np.ones(len(owner), np.float32), (owner, np.arange(len(owner)))))
        places, sizes = pooling @ (places * sizes[:, None]), pooling @ sizes
        places /= sizes[:, None]
        across, along, found = keys >> 32, keys & 0xFFFFFFFF, []
        for right, up in _STEPS:
            if finest or max(right, abs(up)) > 1:
                near = ((across % 2 + right) // 2 <= 1) & (np.abs((along % 2 + up) // 2) <= 1)
                first = np.flatnonzero(near)
                wanted = keys[first] + (right << 32) + up
                second = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
                first, second = (ends[keys[second] == wanted].astype(np.int32) for ends in (first, second))
                distance = np.maximum(np.hypot(*(places[first] - places[second]).T), 1e-9)
                ring = np.maximum(np.rint(np.log(distance) / np.log(_RING_RATIO)) + _RING_AT_PITCH, 1)
                found.append((first, second, ring.astype(np.uint8)))
        yield _Level(pooling, *(np.concatenate(part) for part in zip(*found, strict=True)))
        cells, finest = np.column_stack([across, along]) // 2, False


def _pair_sums(rows: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    total = np.zeros(len(first))
    for row in rows:
        total += row[first] * row[second]
    return total


def _as_columns(fields: np.ndarray) -> np.ndarray:
    fields = np.asarray(fields)
    return fields[:, None] if fields.ndim == 1 else fields


def _ratio(above: np.ndarray | float, below: np.ndarray) -> np.ndarray:
    """0 where `below` is not positive."""
    return above / np.where(below > 0, below, np.inf)


@compiled
def _add_ring_products(
    values: np.ndarray, first: np.ndarray, second: np.ndarray, ring: np.ndarray, sums: np.ndarray
) -> None:
    for pair in range(len(first)):
        one, other, target = values[first[pair]], values[second[pair]], sums[ring[pair]]
        for field in range(len(target)):
            target[field] += 2.0 * one[field] * other[field]


@compiled
def _add_all_moments(left: np.ndarray, right: np.ndarray, bounds: np.ndarray, moments: np.ndarray) -> None:
    """The sums of: products, their squares, tiles' squared sums, and tiles' sums times their sizes."""
    sums, squares = np.zeros(right.shape[1]), np.zeros(right.shape[1])
    for tile in range(len(bounds) - 1):
        for one in range(left.shape[1]):
            sums[:] = 0
            squares[:] = 0
            for spot in range(bounds[tile], bounds[tile + 1]):
                value, others = np.float64(left[spot, one]), right[spot]
                for other in range(len(sums)):
                    product = value * others[other]
                    sums[other] += product
                    squares[other] += product * product
            for other in range(len(sums)):
                moments[0, one, other] += sums[other]
                moments[1, one, other] += squares[other]
                moments[2, one, other] += sums[other] * sums[other]
                moments[3, one, other] += sums[other] * (bounds[tile + 1] - bounds[tile])


@compiled
def _add_pair_moments(
    by_field: np.ndarray, first: np.ndarray, second: np.ndarray, bounds: np.ndarray, moments: np.ndarray
) -> None:
    """As `_add_all_moments`, for listed pairs of the rows of fields × spots."""
    for pair in range(len(first)):
        one, other = by_field[first[pair]], by_field[second[pair]]
        for tile in range(len(bounds) - 1):
            total = squares = 0.0
            for spot in range(bounds[tile], bounds[tile + 1]):
                product = np.float64(one[spot]) * other[spot]
                total += product
                squares += product * product
            moments[0, pair] += total
            moments[1, pair] += squares
            moments[2, pair] += total * total
            moments[3, pair] += total * (bounds[tile + 1] - bounds[tile])
