"""The programmes' scores that links are made of: from genes that no other programme has, and measured twice.

Each programme's genes, and the genes that measure depth, are dealt into two halves. What the halves disagree
on is noise. That tells how well a programme is measured in a region, and how much of two programmes'
covariance is only the error of the depth that both were divided by.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.covariation.poisson_lognormal import omega_table, score_genes
from svgmrf.covariation.spots import Depth, aligned_places, poisson_weights, run_starts
from svgmrf.covariation.strength import count_weights
from svgmrf.tissue.counts import gene_totals, row_chunks
from svgmrf.tissue.neighbours import tissue_graph

# A member counts for a programme if it loads this many times more on it than on any other.
_OWN_LOADING = 2
# One gene for each half.
_FEWEST_GENES = 2
# With fewer, the halves of the depth are mostly a few genes' own variation.
_FEWEST_DEPTH_GENES = 10


@dataclass(frozen=True)
class LinkScores:
    """Spots are sorted by region, section and position. Scores have mean 0 in each region of each section."""

    programmes: list[str]
    values: np.ndarray  # spots × programmes: the mean of the two halves
    noise: np.ndarray  # half their difference, which varies as the noise of `values` does
    response: np.ndarray  # strata × programmes: how far an error in a spot's depth moves each score
    steady: bool  # whether depth was measured by genes that no programme moves
    positions: np.ndarray
    region: np.ndarray  # numbers of `regions`
    section: np.ndarray  # numbers of `sections`
    block: np.ndarray  # adjacent cuts share one
    stratum: np.ndarray  # the part of a region that lies in one section
    regions: list[str]
    sections: list[str]
    # For single cells: the mean of `values` over each cell's neighbours, and how many those are.
    around: np.ndarray | None = None
    neighbours: np.ndarray | None = None


def own_genes(loadings: pd.DataFrame, weights: Mapping[str, pd.Series]) -> dict[str, pd.Series]:
    """The `weights` of the members that measure each programme and no other, by their rows of `loadings`.

    Programmes with too few are left out.
    """
    values, own = np.nan_to_num(loadings.to_numpy(float)), {}
    for programme, shares in weights.items():
        rows, column = loadings.index.get_indexer(shares.index), loadings.columns.get_loc(programme)
        others = np.delete(values[rows], column, axis=1).max(axis=1, initial=0)
        shares = shares.set_axis(rows)[
            (values[rows, column] >= _OWN_LOADING * others) & (shares.to_numpy() > 0)
        ]
        if len(shares) >= _FEWEST_GENES:
            own[programme] = shares
    return own


def link_scores(
    cohort: AnnData,
    rows: np.ndarray,
    regions: np.ndarray,
    genes: Mapping[str, pd.Series],
    depth: Depth,
    *,
    cells: bool,
) -> LinkScores:
    """For the ascending `rows`, which lie in `regions`. `genes` is what `own_genes` gives."""
    region_names, region = np.unique(np.asarray(regions).astype(str), return_inverse=True)
    section_names, section = np.unique(cohort.obs["section"].to_numpy(str)[rows], return_inverse=True)
    positions, block = aligned_places(cohort, rows)
    stratum = np.unique(region * len(section_names) + section, return_inverse=True)[1]
    weights, steady = _half_weights(gene_totals(cohort, rows) / len(rows), list(genes.values()), depth, cells)
    totals = cohort.obs["total_counts"].to_numpy()[rows]
    order = np.lexsort((totals, *positions.T, stratum))
    sums = _weighted_sums(cohort, rows, weights, np.argsort(order))
    positions, region, section, stratum = (own[order] for own in (positions, region, section, stratum))

    values, noise = np.empty((2, len(rows), len(genes)), np.float32)
    response = np.empty((stratum[-1] + 1, len(genes)))
    for number in range(len(genes)):
        halves, response[:, number] = _rate_scores(sums[:, number], sums[:, -1], stratum)
        values[:, number], noise[:, number] = (halves[0] + halves[1]) / 2, (halves[0] - halves[1]) / 2
    del sums
    return LinkScores(
        list(genes),
        values,
        noise,
        response,
        steady,
        positions,
        region,
        section,
        block[order],
        stratum,
        region_names.tolist(),
        section_names.tolist(),
        *(_neighbour_means(values, positions, section, region) if cells else ()),
    )


def _half_weights(
    means: np.ndarray, genes: list[pd.Series], depth: Depth, cells: bool
) -> tuple[np.ndarray, bool]:
    """Halves × (programmes, then depth) × genes, and whether that depth is steady."""
    inside = [column for own in genes for column in own.index]
    outside = np.setdiff1d(np.flatnonzero((depth.weights > 0) & (means > 0)), inside)
    # A cell has too few reads to spare any, and its depth does not move its neighbours' scores.
    steady = depth.steady and not cells and len(outside) >= _FEWEST_DEPTH_GENES
    of_depth = outside if steady else np.flatnonzero(means)
    of_depth = of_depth[np.argsort(-means[of_depth], kind="stable")]
    weights = np.zeros((2, len(genes) + 1, len(means)))
    for half in (0, 1):
        for number, shares in enumerate(genes):
            own = shares[_in_half(len(shares), half)]
            weights[half, number, own.index] = count_weights(own.to_numpy(), means[own.index])
        columns = of_depth[_in_half(len(of_depth), half)]
        weights[half, -1, columns] = poisson_weights(means[columns])
    return weights, steady


def _in_half(count: int, half: int) -> np.ndarray:
    """First, second, second, first: of ranked genes, the halves then get about as much."""
    return (np.arange(count) + 1) // 2 % 2 == half


def _weighted_sums(cohort: AnnData, rows: np.ndarray, weights: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The shape of `weights`, with spots for genes. Each of `rows` is put at its place."""
    product = sparse.csr_matrix(weights.reshape(-1, weights.shape[-1]).T)
    sums, done = np.empty((product.shape[1], len(rows)), np.float32), 0
    for own, chunk in row_chunks(cohort, rows):
        sums[:, places[done : done + len(own)]] = (chunk @ product).toarray().T
        done += len(own)
    return sums.reshape(*weights.shape[:2], len(rows))


def _rate_scores(counts: np.ndarray, depth: np.ndarray, stratum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each half's log rate under the count model, and its mean rise with the true one in each stratum.

    Depth is not regressed out as well: with a fixed number of reads it falls as any programme rises, so
    holding it fixed would oppose them all.
    """
    bounds, scores, rises = np.append(run_starts(stratum), len(stratum)), np.empty_like(counts), []
    for half, (own, offset) in enumerate(zip(counts, depth.astype(np.float64), strict=True)):
        spots = np.flatnonzero(own).astype(np.int32)
        # The added half makes the logarithm of a count unbiased.
        found = score_genes(np.array([0, len(spots)]), spots, own[spots], offset + 0.5, bounds, omega_table())
        scores[half] = found[0][0] - (np.bincount(stratum, found[0][0]) / np.diff(bounds))[stratum]
        rises.append(found[2][:, 0] / np.diff(bounds))
    return scores, np.mean(rises, axis=0)


def _neighbour_means(
    values: np.ndarray, positions: np.ndarray, section: np.ndarray, region: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Over the neighbours in a cell's own region, with weights that are the same in both directions."""
    first, second = tissue_graph(positions, section).nonzero()
    inside = region[first] == region[second]
    first, second = first[inside], second[inside]
    neighbours = np.bincount(first, minlength=len(values)).astype(np.float32)
    weights = 1 / np.sqrt(neighbours[first] * neighbours[second])
    return sparse.csr_matrix((weights, (first, second)), (len(values),) * 2) @ values, neighbours
