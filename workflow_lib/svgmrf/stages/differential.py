"""Differential edges between regions, with each pair of regions first thinned to the same depth."""

import logging
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.estimator.differential_design import design_tests
from svgmrf.estimator.differential_modes import spatial_modes
from svgmrf.estimator.differential_partials import Partials, partial_correlations
from svgmrf.estimator.differential_table import difference_table
from svgmrf.estimator.threads import map_threads

# Thinning undoes unequal sampling, but not what comes with a much emptier spot: fewer cells, more stray RNA.
CONFOUNDING_DEPTH_RATIO = 4

Transform = Callable[[sparse.csr_matrix, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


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
    """The table of differential edges, and warnings.

    `frames` says which spots' `positions` can be compared, by default those of one section. Give blocks and
    aligned positions, so that adjacent cuts through the same cells do not count as independent evidence.
    """
    regions, sections, positions = np.asarray(regions), np.asarray(sections), np.asarray(positions)
    frames = sections if frames is None else np.asarray(frames)
    members = [np.flatnonzero(regions == label) for label in labels]
    depths = [np.maximum(np.asarray(totals, dtype=np.float64)[rows], 1) for rows in members]
    design = design_tests(precisions, min(map(len, members)))
    counts = sparse.csr_matrix(counts)[:, design.genes]
    pairs = list(combinations(range(len(labels)), 2)) if len(design.edges) else []

    def compare(pair: tuple[int, int]) -> tuple[Partials, Partials]:
        logging.getLogger(__name__).info("Comparing regions %s and %s", *(labels[k] for k in pair))
        rng = np.random.default_rng([seed, *pair])
        thinned = thin_to_match([counts[members[k]] for k in pair], [depths[k] for k in pair], rng)
        first, second = (
            partial_correlations(
                transform(*matched, regions[members[k]], sections[members[k]]),
                design.edges,
                design.given,
                modes[k],
            )
            for k, matched in zip(pair, thinned, strict=True)
        )
        return first, second

    modes = map_threads(
        lambda rows: spatial_modes(positions[rows], frames[rows]), members if pairs else [], threads
    )
    comparisons = dict(zip(pairs, map_threads(compare, pairs, threads), strict=True))
    table = difference_table(
        design, comparisons, np.array(labels, dtype=object), np.array(genes, dtype=object)
    )
    median_depth = pd.Series([np.median(depth) for depth in depths], index=list(labels))
    table["depth_confounded"] = _depth_confounded(table, median_depth)
    return table, _depth_warnings(table, median_depth)


def thin_to_match(
    counts: Sequence[sparse.csr_matrix], depths: Sequence[np.ndarray], rng: np.random.Generator
) -> list[tuple[sparse.csr_matrix, np.ndarray]]:
    """Drop molecules at random until two regions agree in the spread of depths and in every gene's mean.

    Counting noise weakens a correlation, the more so the fewer counts a gene has; a gene that is merely
    expressed less would otherwise look rewired. Returns each region's counts and its spots' new depths.
    """
    matched = [_matched_depths(own, other) for own, other in zip(depths, depths[::-1], strict=True)]
    spot_shares = [new / old for new, old in zip(matched, depths, strict=True)]
    means = [matrix.T @ share / len(share) for matrix, share in zip(counts, spot_shares, strict=True)]
    thinned = []
    for matrix, spot_share, mean in zip(counts, spot_shares, means, strict=True):
        gene_share = np.divide(np.minimum(*means), mean, out=np.ones_like(mean), where=mean > 0)
        kept = np.repeat(spot_share, np.diff(matrix.indptr)) * gene_share[matrix.indices]
        molecules = rng.binomial(matrix.data.astype(np.int64), kept)
        thinned.append(sparse.csr_matrix((molecules, matrix.indices, matrix.indptr), shape=matrix.shape))
    return list(zip(thinned, matched, strict=True))


def _matched_depths(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Each spot's depth, or the other region's at the same quantile if that is lower."""
    quantiles = (pd.Series(own).rank().to_numpy() - 0.5) / len(own)
    return np.minimum(own, np.interp(quantiles, (np.arange(len(other)) + 0.5) / len(other), np.sort(other)))


def _depth_confounded(table: pd.DataFrame, median_depth: pd.Series) -> np.ndarray:
    """Where depth is far apart and the edge is weaker in the shallower region, as depth alone would have it."""
    ratio = median_depth[table["region_a"]].to_numpy() / median_depth[table["region_b"]].to_numpy()
    stronger_in_a = (table["partial_a"].abs() > table["partial_b"].abs()).to_numpy()
    return np.where(stronger_in_a, ratio, 1 / ratio) > CONFOUNDING_DEPTH_RATIO


def _depth_warnings(table: pd.DataFrame, median_depth: pd.Series) -> list[str]:
    flagged = table.loc[table["depth_confounded"], ["region_a", "region_b"]].drop_duplicates()
    deeper_than: dict[str, list[str]] = {}
    for pair in sorted(flagged.itertuples(index=False)):
        shallow, deep = sorted(pair, key=median_depth.get)
        deeper_than.setdefault(shallow, []).append(deep)
    return [
        f"Region {shallow} has under 1/{CONFOUNDING_DEPTH_RATIO} of the counts a spot of "
        f"{'regions' if len(deep) > 1 else 'region'} {', '.join(map(str, deep))}. Counts were thinned to equal depth "
        "before edges were compared, but fewer cells or more stray RNA can still weaken an edge, so "
        f"differences that are weaker in region {shallow} are marked as confounded by depth."
        for shallow, deep in deeper_than.items()
    ]
