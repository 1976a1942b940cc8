"""Tests each pair of regions at equal depth, then checks the likely differences at equal expression.

Counting noise weakens a correlation, the more so the fewer counts its genes have. So molecules are dropped at
random until the two regions have as many counts as each other.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.estimator.differences.modes import SpatialModes, spatial_modes
from svgmrf.estimator.differences.partials import Design, design_tests, partial_correlations
from svgmrf.estimator.differences.table import Comparison, difference_table
from svgmrf.estimator.numerics.threads import map_threads

# Rows below this adjusted p are tested again at equal expression, where they must reach this plain p.
RECHECKED_BELOW = 0.25
HOLDS_BELOW = 0.05
Transform = Callable[[sparse.csr_matrix, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
# Thinning undoes unequal sampling, but not what comes with a much emptier spot: fewer cells, more stray RNA.
CONFOUNDING_DEPTH_RATIO = 4


@dataclass(frozen=True)
class _Region:
    counts: sparse.csr_matrix
    depths: np.ndarray
    sections: np.ndarray
    modes: SpatialModes


def compare_regions(
    precisions: Sequence[sparse.spmatrix],
    labels: Sequence[str],
    counts: sparse.spmatrix,
    totals: np.ndarray,
    regions: np.ndarray,
    sections: np.ndarray,
    positions: np.ndarray,
    genes: Sequence[str],
    transform: Transform,
    *,
    seed: int,
    threads: int,
    frames: np.ndarray | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The table of differential edges, and warnings. Two regions are compared on the edges of either.

    `frames` says which spots' `positions` can be compared, by default those of one section. Give blocks and
    aligned positions, so that adjacent cuts through the same cells do not count as independent evidence.
    """
    counts, depths = sparse.csr_matrix(counts), np.maximum(np.asarray(totals, dtype=np.float64), 1)
    regions, sections, positions = np.asarray(regions), np.asarray(sections), np.asarray(positions)
    frame_of = sections if frames is None else np.asarray(frames)
    members = [np.flatnonzero(regions == label) for label in labels]
    designs = {
        (a, b): design
        for a, b in combinations(range(len(labels)), 2)
        for design in [design_tests([precisions[a], precisions[b]], min(len(members[a]), len(members[b])))]
        if len(design.edges)
    }

    by_region = [counts[rows] for rows in members]
    del counts  # half of the job's memory

    def gather(k: int) -> _Region:
        rows = members[k]
        modes = spatial_modes(positions[rows], frame_of[rows])
        return _Region(by_region[k], depths[rows], sections[rows], modes)

    gathered = map_threads(gather, range(len(members) if designs else 0), threads)

    def compare(pair: tuple[int, int], chosen: np.ndarray | None = None) -> Comparison:
        step = "Comparing" if chosen is None else "At equal expression, rechecking"
        logging.getLogger(__name__).info("%s regions %s and %s", step, *(labels[k] for k in pair))
        rng = np.random.default_rng([seed, *pair])
        return _compare(pair, [gathered[k] for k in pair], designs[pair], chosen, transform, rng)

    comparisons = map_threads(compare, designs, threads)
    table = difference_table(comparisons, np.array(labels, dtype=object), np.array(genes, dtype=object))
    likely = table.index[table["adjusted_p"] < RECHECKED_BELOW]
    median_depth = pd.Series([np.median(depths[rows]) for rows in members], index=list(labels))
    far_shallower = weaker_where_far_shallower(table, median_depth)
    fading = _fading_tests(comparisons, likely.to_numpy(), compare, threads)
    table["depth_confounded"] = far_shallower | table.index.isin(fading)
    return table.reset_index(drop=True), depth_warnings(table[far_shallower], median_depth)


def _compare(
    pair: tuple[int, int],
    regions: list[_Region],
    design: Design,
    chosen: np.ndarray | None,
    transform: Transform,
    rng: np.random.Generator,
) -> Comparison:
    """All of the design's edges at equal depth, or the `chosen` ones with each gene's mean matched too."""
    if chosen is not None:
        design = design.subset(chosen)
    counts, depths = match_depths(
        [region.counts[:, design.genes] for region in regions], [region.depths for region in regions], rng
    )
    if chosen is not None:
        counts = match_means(counts, rng)
    first, second = (
        partial_correlations(
            transform(matrix, depth, np.zeros(len(depth)), region.sections),
            design.edges,
            design.given,
            region.modes,
        )
        for matrix, depth, region in zip(counts, depths, regions, strict=True)
    )
    return Comparison(pair, design.genes[design.edges], first, second)


def _fading_tests(
    comparisons: list[Comparison],
    tests: np.ndarray,
    compare: Callable[[tuple[int, int], np.ndarray], Comparison],
    threads: int,
) -> list[int]:
    """Those of `tests` that do not hold at equal expression, where lower counts may pass for rewiring."""
    starts = np.cumsum([0, *(len(comparison.edges) for comparison in comparisons)])
    owner = np.searchsorted(starts, tests, side="right") - 1

    def fading(number: int) -> np.ndarray:
        before, chosen = comparisons[number], tests[owner == number] - starts[number]
        after = compare(before.groups, chosen)
        holds = (after.p < HOLDS_BELOW) & (after.difference * before.difference[chosen] > 0)
        return starts[number] + chosen[~holds]

    return [test for found in map_threads(fading, np.unique(owner), threads) for test in found]


def match_depths(
    counts: Sequence[sparse.csr_matrix], depths: Sequence[np.ndarray], rng: np.random.Generator
) -> tuple[list[sparse.csr_matrix], list[np.ndarray]]:
    """Both regions' counts and depths, once no spot is deeper than the other region at the same quantile."""
    matched = [_capped(own, other) for own, other in zip(depths, depths[::-1], strict=True)]
    thinned = [
        _thinned(matrix, np.repeat(new / old, np.diff(matrix.indptr)), rng)
        for matrix, new, old in zip(counts, matched, depths, strict=True)
    ]
    return thinned, matched


def match_means(counts: Sequence[sparse.csr_matrix], rng: np.random.Generator) -> list[sparse.csr_matrix]:
    """Both regions' counts, once each gene has the lower of its two means."""
    means = [np.asarray(matrix.sum(axis=0)).ravel() / matrix.shape[0] for matrix in counts]
    kept = [np.divide(np.minimum(*means), mean, out=np.ones_like(mean), where=mean > 0) for mean in means]
    return [_thinned(matrix, share[matrix.indices], rng) for matrix, share in zip(counts, kept, strict=True)]


def _capped(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    quantiles = (pd.Series(own).rank().to_numpy() - 0.5) / len(own)
    return np.minimum(own, np.interp(quantiles, (np.arange(len(other)) + 0.5) / len(other), np.sort(other)))


def _thinned(counts: sparse.csr_matrix, kept: np.ndarray, rng: np.random.Generator) -> sparse.csr_matrix:
    molecules, losing = counts.data.astype(np.int64), kept < 1
    molecules[losing] = rng.binomial(molecules[losing], kept[losing])
    return sparse.csr_matrix((molecules, counts.indices, counts.indptr), shape=counts.shape)


def weaker_where_far_shallower(table: pd.DataFrame, median_depth: pd.Series) -> np.ndarray:
    ratio = median_depth[table["region_a"]].to_numpy() / median_depth[table["region_b"]].to_numpy()
    stronger_in_a = (table["partial_a"].abs() > table["partial_b"].abs()).to_numpy()
    return np.where(stronger_in_a, ratio, 1 / ratio) > CONFOUNDING_DEPTH_RATIO


def depth_warnings(flagged: pd.DataFrame, median_depth: pd.Series) -> list[str]:
    """One warning that names each region that is the far shallower one in some of the `flagged` rows."""
    pairs = flagged[["region_a", "region_b"]].drop_duplicates().itertuples(index=False)
    shallow = sorted({str(min(pair, key=lambda region: median_depth[region])) for pair in pairs})
    if not shallow:
        return []
    subject = f"Region {shallow[0]} has" if len(shallow) == 1 else f"Regions {', '.join(shallow)} have"
    return [
        f"{subject} under 1/{CONFOUNDING_DEPTH_RATIO} of the counts a spot of another region. Counts were "
        "thinned to equal depth before edges were compared, but fewer cells or more stray RNA can still "
        "weaken an edge, so differences that are weaker on the shallow side are marked as confounded."
    ]
