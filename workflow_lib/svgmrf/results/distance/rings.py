"""Rings of distance around a structure, and how each feature's rate differs between near and far ones.

A feature is a gene or a programme. Its rate in some spots is their weighted counts over their weighted depth,
so a shallow spot has a noisier rate, but not another one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from anndata import AnnData
from scipy import sparse

from svgmrf.covariation.spatial_variance import SpatialVariance
from svgmrf.covariation.spots import aligned_places, indicator
from svgmrf.tissue.counts import row_chunks
from svgmrf.tissue.neighbours import tissue_graph

# Outer edges, in steps of one spot or two cells. Rings widen as a profile flattens.
_STEPS = np.array([1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32, 48, 64, 96, 128, 256])
_STEPS_INSIDE = np.array([1, 2, 4, 8, 16, 32, 64])
_FINEST_STEP_UM = 15
# The last ring on either side holds at least this share of that side's spots.
_LAST_RING = 0.03
# A change may reach one spot or half of the tissue, so "near" is tried as these shares of the spots outside.
_NEAR_SHARES = (0.02, 0.1, 0.3)
_FEWEST_SPOTS, _FEWEST_IN_A_RING = 10, 5
# Neighbouring spots of a ring are pooled beyond these numbers, of a block and of all. Rates stay exact.
_MOST_POOLS, _MOST_POOLS_IN_ALL, _FEWEST_POOLS = 6_000, 40_000, 500
_VALUES_PER_CHUNK = 8_000_000
# The smooth share is this many times the correlation of neighbours, plus so many of its standard errors.
# With less of either, shapes that are moved about real sections give a call in over one draw of twenty.
_SMOOTH_SHARE, _LIKENESS_ERRORS = 2, 3


class Rings(NamedTuple):
    ring: np.ndarray
    """For each spot."""
    middles: np.ndarray
    """Each ring's mean distance. They ascend."""
    near: np.ndarray
    """Ways of being near × rings. The widest is last."""
    near_um: np.ndarray
    """The distance at which each of them ends."""


def rings_of(distances: np.ndarray, pitch: float, *, with_inside: bool) -> Rings:
    step, outside, inside = max(pitch, _FINEST_STEP_UM), distances[distances > 0], -distances[distances < 0]
    # A lattice puts many spots at a whole number of steps, where rounding must not part them.
    outer, inner = (1.01 * step * steps for steps in (_STEPS, _STEPS_INSIDE))
    outer = outer[outer < np.quantile(outside, 1 - _LAST_RING)]
    inner = inner[inner < np.quantile(inside, 1 - _LAST_RING)] if len(inside) else inner[:0]
    ring = np.unique(np.searchsorted(np.r_[-inner[::-1], 0, outer], distances), return_inverse=True)[1]
    reached = np.searchsorted(np.sort(outside), outer)
    wanted = np.maximum(np.array(_NEAR_SHARES) * len(outside), _FEWEST_SPOTS)
    ends = np.unique(np.searchsorted(reached, wanted))
    ends, middles = outer[ends[ends < len(outer)]], np.bincount(ring, distances) / np.bincount(ring)
    near = (middles > 0) & (middles < ends[:, None])
    # The narrower ways leave the inside out, which would hide a rim.
    if with_inside and len(inside) >= _FEWEST_SPOTS:
        near[-1:] |= middles < 0
        near, ends = np.vstack([middles < 0, near]), np.r_[0, ends]
    return Rings(ring, middles, near, ends)


@dataclass(frozen=True)
class Features:
    columns: np.ndarray
    """The genes, as columns of the cohort."""
    programmes: sparse.csc_matrix
    """Those genes × programmes: the factors by which their counts add up to each."""
    depth: np.ndarray
    """For each spot of the cohort."""

    def __len__(self) -> int:
        return self.programmes.shape[1] + len(self.columns)


class Contrasts(NamedTuple):
    """Sums over sections, each of contrasts × features, which add up across blocks.

    The contrasts are each way of being near, and then each ring, against far. A section counts by how well it
    can tell the two apart. The features are the programmes, and then the genes.
    """

    near: np.ndarray
    far: np.ndarray
    both: np.ndarray
    """The rate of the near and the far spots together."""
    variance: np.ndarray
    """Of near less far."""
    cautious: np.ndarray
    """The same, were the feature's smooth variation as broad as the pattern of the contrast itself."""
    unsure: np.ndarray
    """That variance squared, over its degrees of freedom."""
    counts: np.ndarray
    """The counts that the near spots would have at the rate `both`, or the far ones if that is fewer."""
    near_share: np.ndarray
    """The near spots' share of the two, times `both`."""


class _Pools(NamedTuple):
    counts: np.ndarray  # pools × genes, weighted
    depth: np.ndarray  # weighted
    size: np.ndarray
    stratum: np.ndarray  # a ring of a section
    centres: np.ndarray


def block_contrasts(
    cohort: AnnData, rows: np.ndarray, rings: Rings, features: Features, chosen: np.ndarray
) -> Iterator[Contrasts]:
    """For each block of the `chosen` among the ascending `rows`, whose rings are `rings`."""
    block = aligned_places(cohort, rows[chosen])[1]
    for number in range(block.max() + 1):
        own, ring = rows[chosen][block == number], rings.ring[chosen][block == number]
        section = np.unique(cohort.obs["section"].to_numpy()[own].astype(str), return_inverse=True)[1]
        stratum, shape = section * len(rings.middles) + ring, (section.max() + 1, len(rings.middles))
        # A weight that follows the total alone leaves the ratio of any two sums of counts unbiased.
        totals = cohort.obs["total_counts"].to_numpy(float)[own]
        usual = np.array([max(np.median(totals[section == number]), 1) for number in range(shape[0])])
        weights = usual[section] / np.maximum(totals, usual[section])
        most = np.clip(_MOST_POOLS_IN_ALL * len(own) / len(rows), _FEWEST_POOLS, _MOST_POOLS)
        pools = _pooled(cohort, own, stratum, weights, features, most)
        spots = np.bincount(stratum, minlength=np.prod(shape)).reshape(shape)
        yield _contrasts(pools, *_sides(spots, rings), features)


def _sides(spots: np.ndarray, rings: Rings) -> tuple[np.ndarray, np.ndarray]:
    """Contrasts × sections × rings: which are near, and which are far. `spots` is sections × rings."""
    is_outside = rings.middles > 0
    beyond = np.cumsum((spots * is_outside)[:, ::-1], axis=1)[:, ::-1]
    # The farther half of the spots outside, in whole rings.
    middle = beyond - spots / 2
    is_far = is_outside & (middle <= beyond[:, :1] / 2)
    near = np.vstack([rings.near, np.eye(len(is_outside), dtype=bool)])[:, None] & (spots > 0)
    near[len(rings.near) :] &= spots >= _FEWEST_IN_A_RING
    far = np.broadcast_to(is_far, near.shape).copy()
    far[: len(rings.near)] &= ~near[: len(rings.near)]
    return near, far


def _pooled(
    cohort: AnnData,
    rows: np.ndarray,
    stratum: np.ndarray,
    weights: np.ndarray,
    features: Features,
    most: float,
) -> _Pools:
    positions, pool = aligned_places(cohort, rows)[0], np.arange(len(rows))
    side = np.sqrt(np.prod(np.ptp(positions, axis=0) + 1) / len(rows))
    while pool.max() >= max(most, 2 * len(np.unique(stratum))):
        side *= max(np.sqrt(pool.max() / most) / 1.5, 1.2)
        across, down = ((positions - positions.min(axis=0)) // side).astype(np.int64).T
        square = across * (down.max() + 1) + down
        pool = np.unique(square * (stratum.max() + 1) + stratum, return_inverse=True)[1]
    size, first = np.bincount(pool), np.unique(pool, return_index=True)[1]
    # The last column takes the genes that are not wanted.
    place = np.full(cohort.n_vars, len(features.columns))
    place[features.columns] = np.arange(len(features.columns))
    counts, done = np.zeros((len(size), len(features.columns) + 1), np.float32), 0
    for own, chunk in row_chunks(cohort, rows):
        spot = np.repeat(np.arange(done, done + len(own)), np.diff(chunk.indptr))
        cells = pool[spot] * counts.shape[1] + place[chunk.indices]
        np.add.at(counts.reshape(-1), cells, (chunk.data * weights[spot]).astype(np.float32))
        done += len(own)
    centres = np.column_stack([np.bincount(pool, axis) / size for axis in positions.T])
    return _Pools(
        counts[:, :-1], np.bincount(pool, weights * features.depth[rows]), size, stratum[first], centres
    )


class _Caution:
    """One tissue cannot show how a feature varies at the structure's own scale: the profile takes that up.

    A trend too faint to show between neighbours can still give a wide contrast. So the feature's smooth share
    is taken at the most that its neighbours allow, and as broad as the contrast.
    Many small pieces pay little for that.
    """

    def __init__(
        self, graph: sparse.csr_matrix, section: np.ndarray, contrast: np.ndarray, space: SpatialVariance
    ) -> None:
        self.pairs, self.sections = (
            sparse.triu(graph, format="csr").astype("f4"),
            indicator(section, section.max() + 1),
        )
        self.squares = (self.sections @ contrast**2).T / np.maximum(np.bincount(section), 1)
        self.breadth = space.autocovariances(contrast).inflation().diagonal()[:, None]

    def variance(self, rest: np.ndarray) -> np.ndarray:
        """Contrasts × features."""
        squares, n_pairs = self.sections @ rest**2, max(self.pairs.nnz, 1)
        shared = np.einsum("ij,ij->j", rest, self.pairs @ rest) / n_pairs
        likeness = shared * len(rest) / np.maximum(squares.sum(axis=0), 1e-30)
        smooth = _SMOOTH_SHARE * np.maximum(likeness + _LIKENESS_ERRORS / np.sqrt(n_pairs), 0)
        return self.squares @ squares * (1 + np.minimum(smooth, 1) * self.breadth)


def _contrasts(pools: _Pools, near: np.ndarray, far: np.ndarray, features: Features) -> Contrasts:
    n_contrasts, n_sections, n_rings = near.shape
    strata = indicator(pools.stratum, n_sections * n_rings)
    depth = (strata @ pools.depth).reshape(n_sections, n_rings)
    of_near, of_far = ((side * depth).sum(axis=2, keepdims=True) for side in (near, far))
    of_both = np.maximum(of_near + of_far, 1e-30)
    # Times a section's weight, of_near * of_far / of_both, these turn sums of counts into the rates.
    to_near, to_far = near * of_far / of_both, far * of_near / of_both
    to_both = (near * 1.0 + far) * of_near * of_far / of_both**2
    to_counts = (near * 1.0 + far) * np.minimum(of_near, of_far) / of_both
    factors = np.stack([to_near, to_far, to_both, to_counts, to_both * of_near / of_both])
    factors = factors.reshape(len(factors), n_contrasts, -1)
    # Over the root of its size, a pool is as noisy as a spot.
    root = np.sqrt(pools.size, dtype=np.float32)[:, None]
    contrast = (factors[0] - factors[1]).T[pools.stratum] * root
    section = pools.stratum // n_rings
    space = SpatialVariance(pools.centres, section, np.zeros(len(section)))
    caution = _Caution(tissue_graph(pools.centres, section), section, contrast, space)
    step, parts = max(_VALUES_PER_CHUNK // len(root), 16), []
    fitted = len(section) / max(len(section) - int(np.count_nonzero(depth)), 1)
    of_programmes = [pools.counts @ features.programmes] if features.programmes.shape[1] else []
    of_genes = (pools.counts[:, start : start + step] for start in range(0, len(features.columns), step))
    for counts in (*of_programmes, *of_genes):
        sums = strata @ counts
        rates = (sums / np.maximum(depth.reshape(-1, 1), 1e-30)).astype(np.float32)
        # What is left beside the profile shows how far the feature varies in space by itself.
        rest = (counts - rates[pools.stratum] * pools.depth[:, None].astype(np.float32)) / root
        found = space.products(rest, contrast)
        in_near, in_far, both, expected, near_share = factors @ sums
        cautious = np.maximum(found.variance.T, caution.variance(rest)) * fitted
        # A contrast has no more independent patches than its own pattern has.
        unsure = cautious**2 / np.minimum(found.degrees.T, np.maximum(len(rest) / caution.breadth, 1))
        parts.append([in_near, in_far, both, found.variance.T, cautious, unsure, expected, near_share])
    return Contrasts(*np.concatenate(parts, axis=2))
