"""Partial correlations between programmes in one set of spots, and their tests.

Reads are shared out among genes, and room among cells, so one programme's rise is a fall of all the others.
Each partial correlation is therefore read in two ways: as measured, and with whatever moves all programmes
together fitted on the assumption that most pairs are not linked. The reading nearer zero counts.
"""

from dataclasses import dataclass, replace

import numpy as np

from svgmrf.covariation.spatial_variance import SpatialVariance, joint_degrees, two_sided_p
from svgmrf.covariation.spots import runs
from svgmrf.estimator.tiles import spatial_tiles
from svgmrf.results.networks.links.scores import LinkScores

Rows = slice | np.ndarray

# With four programmes, a link between two is the same pattern of shares as a link between the other two.
FEWEST_FOR_COMMON_FIT = 5
# The halves of a score then correlate at 0.25, which chance does not reach in the smallest region tested.
LEAST_RELIABILITY = 0.4
# Five tiles of 25 spots: with fewer, the variance between tiles cannot be estimated.
# Cells tell only as much as their neighbourhoods, and 500 of them make some 40.
FEWEST_SPOTS, FEWEST_CELLS = 125, 500
# A programme is held fixed only as well as it is measured, which leaves 0.01 to 0.02 between two that are
# both linked to it. With more independent spots than this, that rest would be significant.
_MOST_INDEPENDENT_SPOTS = 10_000
# Of the correlation matrix. Taking out noise can leave it singular.
_LEAST_EIGENVALUE = 0.02
# A pair keeps a quarter of its say in the common fit at this many times the median partial correlation,
# which is over three standard errors where most pairs are unlinked.
_OUTLYING, _LEAST_MEDIAN, _ROUNDS = 5.0, 0.002, 25
# A pull to the start keeps the fit from taking one true link for the common part. It is that of a prior with
# this width, and is capped so that the pairs still decide where they are noisy.
_START_WIDTH, _STRONGEST_PULL = 0.13, 0.05
# Of a cell's neighbours' neighbours, this share lie beyond its own.
_FADING = 0.4
# Half as much again as the tenth of their reads that segmented cells often take from their neighbours.
_MOST_SPILT = 0.15
# Beyond half, one programme's share of the common part is not determined.
_LARGEST_SHARE = 0.5
# Tiles of the usual size, or larger where that would give more than a variance needs.
_TILE_SPOTS, _MOST_TILES = 25, 200
_ROWS_PER_CHUNK = 50_000
# Of the most that could be taken from the covariances with their matrix still positive definite.
_MOST_DEPTH_ERROR = 0.9


@dataclass(frozen=True)
class Moments:
    """The covariances of the programmes in some spots. For single cells, those of their neighbourhoods."""

    covariance: np.ndarray
    spill: np.ndarray  # the most that reads spilt between touching cells can add to it; 0 for spots
    noise: np.ndarray  # the part of each variance that is measurement error
    response: np.ndarray  # how far each score falls when others take its reads, or its cells' room
    steady: bool  # whether depth was measured by genes that no programme moves
    cells: bool

    @property
    def reliability(self) -> np.ndarray:
        variance = self.covariance.diagonal()
        return np.clip(1 - self.noise / np.where(variance > 0, variance, np.nan), 0, 1)

    def of(self, kept: np.ndarray) -> "Moments":
        """For the programmes of the mask `kept`."""
        both = np.ix_(kept, kept)
        return replace(
            self,
            covariance=self.covariance[both],
            spill=self.spill[both],
            noise=self.noise[kept],
            response=self.response[kept],
        )

    def blurred(self, reliability: np.ndarray) -> "Moments":
        """With noise added until no programme is measured better than `reliability`."""
        added = self.covariance.diagonal() * np.maximum(self.reliability / reliability - 1, 0)
        return replace(self, covariance=self.covariance + np.diag(added), noise=self.noise + added)

    @property
    def readable(self) -> bool:
        return len(self.noise) >= (2 if self.steady or self.cells else FEWEST_FOR_COMMON_FIT)

    def refitted(self) -> np.ndarray:
        """The inverse covariance without spill, at the depth that leaves most pairs unlinked."""
        precision = inverse(self.covariance - self.spill)
        if len(precision) < FEWEST_FOR_COMMON_FIT:
            return precision
        fixed, common = _without_common_part(precision, self.response)
        spread = np.sqrt(fixed.diagonal())
        relative = fixed / np.outer(spread, spread)
        if self.steady:
            common = spread * _robust_rank_one(relative, common / spread, firm=True)
        else:
            common = spread * _robust_rank_one(relative, self.unlinked_common())
        return fixed + np.outer(common, common)

    def unlinked_common(self) -> np.ndarray:
        """The common part that programmes without any link would have, in units of their spreads."""
        says = self.response**2 / self.covariance.diagonal()
        shares = np.minimum(says / says.sum(), _LARGEST_SHARE)
        return np.sign(self.response) * np.sqrt(shares / (1 - shares))

    def partials(self) -> np.ndarray:
        """Two readings × programmes × programmes: as measured, and refitted.

        Spots with no steady depth have only the second, which stands twice. Cells' shares add up to one, so
        as measured only their plain correlation means anything.
        """
        refitted = measured = partial_correlations(self.refitted())
        if self.cells:
            measured = correlations(self.covariance - self.spill)
        elif self.steady:
            measured = partial_correlations(inverse(self.covariance))
        return np.array([measured, refitted])

    def cautious(self, readings: np.ndarray) -> np.ndarray:
        """The reading nearer zero.

        Cells that avoid each other show it as measured. Only gathering can be an illusion, between two types
        that both avoid a third.
        """
        nearest = np.where(np.abs(readings[0]) <= np.abs(readings[1]), *readings)
        return np.where(readings[0] < 0, readings[0], nearest) if self.cells else nearest


@dataclass(frozen=True)
class Wiring:
    """The links in one set of spots. The last three are two readings × `tested` programmes × the same."""

    reliability: np.ndarray  # of all programmes
    tested: np.ndarray  # a mask of them
    moments: Moments
    partials: np.ndarray
    spots: np.ndarray  # the number of independent spots that would tell as much
    degrees: np.ndarray

    @property
    def partial(self) -> np.ndarray:
        return self.moments.cautious(self.partials)

    @property
    def variance(self) -> np.ndarray:
        """Of each reading's Fisher's z. A programme that is held fixed costs one independent spot."""
        return 1 / np.maximum(self.spots - self.tested.sum() - 1, 1)

    @property
    def p(self) -> np.ndarray:
        left = np.maximum(self.spots - self.tested.sum(), 1)
        p = two_sided_p(self.partials, (1 - self.partials**2) / left, np.minimum(self.degrees, left))
        both = np.where(_agree(self.partials), p.max(axis=0), 1.0)
        return np.where(self.partials[0] < 0, p[0], both) if self.moments.cells else both


def moments(scores: LinkScores, rows: Rows) -> Moments:
    values = scores.values[rows]
    within, errors = _mean_products(values, values), _mean_products(*[scores.noise[rows]] * 2)
    sizes = np.bincount(scores.stratum[rows], minlength=len(scores.response))
    response, noise = sizes @ scores.response / sizes.sum(), errors.diagonal().copy()
    signal = within - _depth_error(within, errors, response) - np.diag(noise)
    if scores.around is None or scores.neighbours is None or len(noise) < 2:
        return Moments(signal + np.diag(noise), 0 * signal, noise, response, scores.steady, cells=False)
    # As between the means of a neighbourhood, but without the products of a cell with itself.
    around, size = scores.around[rows], max(float(scores.neighbours[rows].mean(dtype=np.float64)), 1)
    between, variance = _mean_products(values, around), np.maximum(within.diagonal(), 1e-12)
    between = (between + between.T) / 2

    # Spill gives neighbours a share of all that covaries within a cell. That share is at most each
    # programme's likeness between neighbours, and unlike a patch of tissue it fades at a second step.
    two_steps = np.einsum("ij,ij->j", around, around, dtype=np.float64) / len(around) - variance / size
    alike = np.minimum(between.diagonal(), (between.diagonal() - two_steps) / _FADING)
    alike /= np.maximum(signal.diagonal(), 1e-12)
    # Nor can it exceed the spilt reads, times what the logarithm makes of a few reads in an empty cell.
    magnified = [np.exp(-own).mean(dtype=float) * (np.exp(own) * own).mean(dtype=float) for own in values.T]
    most = 2 * _MOST_SPILT / (1 - _MOST_SPILT) / size * response * np.maximum(magnified, 0) / variance
    alike = np.clip(alike, 0, np.minimum(most, 1))
    spill = signal * np.add.outer(alike, alike) / 2 * (1 - np.eye(len(alike)))

    # Types take each other's room as far as they exclude each other within a cell. States do not.
    spread, even = np.sqrt(variance), np.full(len(variance), len(variance) ** -0.5)
    room = spread * _robust_rank_one(signal / np.outer(spread, spread), even)
    return Moments(between + np.diag(variance / size), spill, noise / size, room, scores.steady, cells=True)


def _depth_error(within: np.ndarray, errors: np.ndarray, response: np.ndarray) -> np.ndarray:
    """What the error of a spot's depth adds to the covariances `within`, off the diagonal.

    It is one number times the two responses. Taken pair by pair from the halves' `errors` it would be mostly
    noise, and could leave a matrix that is no covariance.
    """
    both = np.outer(response, response) * (1 - np.eye(len(response)))
    if not both.any():
        return both
    most = _MOST_DEPTH_ERROR / max(response @ inverse(within) @ response, 1e-12)
    return both * np.clip((errors * both).sum() / (both**2).sum(), 0, most)


def fewest(found: Moments) -> int:
    return FEWEST_CELLS if found.cells else FEWEST_SPOTS


def wiring(scores: LinkScores, rows: Rows) -> Wiring:
    """Programmes that are barely measured in `rows` are left out, and all are if the spots are too few."""
    found, positions = moments(scores, rows), scores.positions[rows]
    reliability = np.nan_to_num(found.reliability)
    tested = (reliability >= LEAST_RELIABILITY) & (len(positions) >= fewest(found))
    if not found.of(tested).readable:
        none, empty = np.zeros_like(tested), np.zeros((2, 0, 0))
        return Wiring(reliability, none, found.of(none), empty, empty, empty)
    found, space = found.of(tested), SpatialVariance(positions, scores.section[rows], scores.block[rows])

    def information(precision: np.ndarray) -> np.ndarray:
        """Independent spots and degrees of freedom, from what each programme has beyond all the others."""
        leaving = np.zeros((len(tested), len(precision)), np.float32)
        leaving[tested] = precision / np.sqrt(precision.diagonal())
        left = scores.values[rows] @ leaving
        if scores.around is None:
            products = space.products(left)
            size = max(_TILE_SPOTS, len(positions) // _MOST_TILES)
            tiles = spatial_tiles(positions, None, scores.section[rows], scores.block[rows], size=size)
            by_tiles = _jackknife_spots(found, scores.values[rows][:, tested], tiles) + len(precision)
            return np.array([np.minimum(products.spots, by_tiles), products.degrees])
        products = space.products(left, scores.around[rows] @ leaving)
        variance, degrees = ((own + own.T) / 2 for own in (products.variance, products.degrees))
        return np.array([len(left) ** 2 / np.maximum(variance, 1e-12), degrees])

    precision = inverse(found.covariance - found.spill)
    if found.steady or len(precision) < FEWEST_FOR_COMMON_FIT:
        refitted = information(precision)
    else:
        fixed = _without_common_part(precision, found.response)[0]
        refitted = information(fixed)
        refitted[0] *= 1 - _leverage(found.unlinked_common())
    measured = information(np.diag(1 / found.covariance.diagonal())) if found.cells else refitted
    spots, degrees = np.stack([measured, refitted], axis=1)
    spots = np.minimum(spots, _MOST_INDEPENDENT_SPOTS)
    return Wiring(reliability, tested, found, found.partials(), spots, degrees)


def compare(first: Wiring, second: Wiring) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mask of the programmes that both test; and for pairs of those, the two sides' values and a p.

    Noise weakens a link, and a missing programme cannot be held fixed. So a difference must also hold among
    the shared programmes alone, with each measured as poorly as in the worse of the two.
    """
    both = first.tested & second.tested
    sides = [(side, both[side.tested]) for side in (first, second)]
    if not all(side.moments.of(kept).readable for side, kept in sides):
        return np.zeros_like(both), np.zeros((2, 0, 0)), np.zeros((0, 0))
    worse = np.minimum(first.reliability, second.reliability)[both]
    shown = np.array([among(side.partial, kept) for side, kept in sides])
    values, variances = [], []
    for side, kept in sides:
        levelled, variance = at_reliability(side, kept, worse)
        values.append(fisher_z(np.concatenate([among(side.partials, kept), levelled])))
        variances.append(np.concatenate([among(side.variance, kept), variance]))
    degrees = np.array([np.tile(among(side.degrees, kept), (2, 1, 1)) for side, kept in sides])
    differences = values[0] - values[1]
    p = two_sided_p(differences, np.sum(variances, axis=0), joint_degrees(np.array(variances), degrees))
    return both, shown, np.where((differences * (shown[0] - shown[1]) > 0).all(axis=0), p.max(axis=0), 1.0)


def at_reliability(found: Wiring, kept: np.ndarray, reliability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both readings among the `kept` of its programmes, blurred to `reliability`, and their z's variance."""
    own = found.moments.of(kept)
    share = np.minimum(reliability / own.reliability, 1)
    return own.blurred(reliability).partials(), among(found.variance, kept) * np.outer(share, share)


def among(matrices: np.ndarray, kept: np.ndarray) -> np.ndarray:
    return matrices[..., kept, :][..., kept]


def correlations(covariance: np.ndarray) -> np.ndarray:
    spread = np.sqrt(covariance.diagonal())
    return np.clip(covariance / np.outer(spread, spread), -1, 1)


def partial_correlations(precision: np.ndarray) -> np.ndarray:
    return 2 * np.eye(len(precision)) - correlations(precision)


def fisher_z(partial: np.ndarray) -> np.ndarray:
    return np.arctanh(np.clip(partial, -0.999, 0.999))


def _jackknife_spots(found: Moments, values: np.ndarray, tiles: np.ndarray) -> np.ndarray:
    """The independent spots that each partial correlation is worth, by how it moves without each tile.

    A programme that lives in a few tiles is fitted so closely there that no residual shows how much the
    links depend on them.
    """
    order = np.argsort(tiles, kind="stable")
    sums = np.array(
        [_mean_products(*[values[order[own]]] * 2) * (own.stop - own.start) for own in runs(tiles[order])]
    )
    moved = []
    # The same matrix as the links come from, less each tile's departure from it.
    sizes = np.bincount(tiles)[:, None, None]
    for rest in (
        found.covariance + (sums.sum(axis=0) - sums) / (len(tiles) - sizes) - sums.sum(axis=0) / len(tiles)
    ):
        precision = inverse(rest)
        if not found.steady:
            precision = _without_common_part(precision, found.response)[0]
        moved.append(fisher_z(partial_correlations(precision)))
    return 1 / np.maximum((len(moved) - 1) * np.var(moved, axis=0), 1e-12)


def _agree(readings: np.ndarray) -> np.ndarray:
    return readings[0] * readings[1] > 0


def _mean_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    chunks = (slice(start, start + _ROWS_PER_CHUNK) for start in range(0, len(first), _ROWS_PER_CHUNK))
    return np.sum([first[own].T.astype(np.float64) @ second[own] for own in chunks], axis=0) / len(first)


def inverse(covariance: np.ndarray, floor: float = _LEAST_EIGENVALUE) -> np.ndarray:
    spread = np.sqrt(np.maximum(covariance.diagonal(), 1e-12))
    scale = np.outer(spread, spread)
    sizes, axes = np.linalg.eigh(covariance / scale)
    return (axes / np.maximum(sizes, floor)) @ axes.T / scale


def _without_common_part(precision: np.ndarray, response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Splits it into what no choice of depth changes, and a vector whose outer product is the rest."""
    common = precision @ response / np.sqrt(response @ precision @ response)
    return precision - np.outer(common, common), common


def _leverage(common: np.ndarray) -> np.ndarray:
    """The share of each pair's information that goes into fitting the common part."""
    squares = common**2
    spread = np.linalg.pinv(np.outer(common, common) + np.diag(squares.sum() - 2 * squares), hermitian=True)
    own = np.outer(spread.diagonal(), squares)
    return np.clip(own + own.T + 2 * spread * np.outer(common, common), 0, 1)


def _robust_rank_one(matrix: np.ndarray, start: np.ndarray, *, firm: bool = False) -> np.ndarray:
    """The v with which most of `matrix` + v vᵀ is zero off the diagonal (Geman and McClure's loss).

    It is drawn to the direction of `start`, or with `firm` all but held there. Its length is free.
    """
    vector, apart = start.copy(), ~np.eye(len(start), dtype=bool)
    across = np.eye(len(start)) - (1 - 1e-3) * np.outer(start, start) / (start @ start)
    for _ in range(_ROUNDS):
        left = matrix + np.outer(vector, vector)
        median = max(float(np.median(np.abs(left[apart]))), _LEAST_MEDIAN)
        says = apart / (1 + (left / (_OUTLYING * median)) ** 2) ** 2
        pull = (1 if firm else min((median / _START_WIDTH) ** 2, _STRONGEST_PULL)) * across
        curvature = says * np.outer(vector, vector) + np.diag(says @ vector**2) + pull
        step = np.linalg.solve(curvature, (says * left) @ vector + pull @ (vector - start))
        vector -= step
        if np.abs(step).max() < 1e-4:
            break
    return vector
