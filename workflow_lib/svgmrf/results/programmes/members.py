"""From factors to programmes: every gene's loading, the core of members, and how well that core repeats."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from svgmrf.covariation.factors import Factors, leading, member_cut, members_of, refit_factors, votes_of
from svgmrf.covariation.scores import MIN_DETECTED_SPOTS, Scores, cohort_scores, without_trends
from svgmrf.covariation.spots import TYPICAL_DISPERSION, SpotCounts, runs
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.estimator.tiles import random_half
from svgmrf.results.programmes.weights import mean_response, member_shares
from svgmrf.tissue.counts import row_chunks

if TYPE_CHECKING:
    from anndata import AnnData

SAME_PROGRAMME = 0.5  # the Jaccard index of two lists of members
# Further down, loadings lie so close together that another piece of the tissue lists other genes.
MOST_MEMBERS = 50
# Halves are noisier than the whole. Of programmes whose halves agree this well, 8 or 9 in 10 reached
# `SAME_PROGRAMME` in other tissue of the whole's size, in sections of spots and of single cells.
# A lower bar lets in a tumour's subclones where the regions are few, and under 8 in 10 then return.
_HALVES_AGREE = 0.45
# The cosine of two factors' votes from which a half has found a programme again. Unrelated ones are near 0.
_SAME_FACTOR = 0.5
# Stability then has steps of a tenth. Above 50 million scores, halves are so large that they vary little.
_SPLITS, _SPLITS_IF_LARGE, _LARGE = 10, 5, 50_000_000
# The quick loadings are up to a fifth too low, so a gene is fitted in full if it might then be a member.
_QUICK_SHARE = 0.7
# Spatial standard errors: a gene that is merely smooth does not join a smooth programme by chance.
_SPATIAL_ERRORS = 4
_NOTHING = 1e-6  # a spread that only rounding has left


@dataclass(frozen=True)
class Consensus:
    """Arrays of genes × programmes, or with a value for each programme."""

    loadings: np.ndarray  # NaN for a gene with too few counts
    members: np.ndarray
    weights: np.ndarray  # a programme's add up to 1
    stability: np.ndarray  # the share of splits whose two halves agree on the members


@dataclass(frozen=True)
class _Half:
    """A search in some spots. Its columns are the whole's programmes, and are 0 where it found none."""

    spots: np.ndarray  # a mask
    loadings: np.ndarray
    weights: np.ndarray
    found: np.ndarray

    def fields(self, scores: Scores) -> np.ndarray:
        """Spots × programmes. The product with a gene's scores is its loading in this half."""
        fields = np.zeros((len(self.spots), len(self.found)), np.float32)
        fields[self.spots] = without_trends(
            (scores.values @ self.weights)[self.spots], scores.spots, self.spots
        )
        return fields / np.float32(self.spots.sum())


def consensus(
    scores: Scores,
    factors: Factors,
    *,
    cohort: "AnnData | None" = None,
    eligible: np.ndarray | None = None,
) -> Consensus:
    """Averages the loadings of the whole and of its halves, which repeat better than those of any one search.

    Rows are all genes of `cohort`, with no loading outside the mask `eligible`; or else the scored genes.
    """
    values, spots = scores.values, scores.spots
    n_genes = values.shape[1] if cohort is None else cohort.n_vars
    if not factors.loadings.shape[1]:
        nothing = np.zeros((n_genes, 0), bool)
        return Consensus(nothing.astype(np.float32), nothing, nothing, np.zeros(0))
    halves = _halves(scores, factors)
    searches = [_matched(np.ones(len(values), bool), factors, factors), *halves]
    times: np.ndarray = np.array([own.found for own in searches], np.float32).sum(axis=0)
    fields: np.ndarray = sum(own.fields(scores) for own in searches) / times
    chosen = np.sum([own.loadings for own in searches], axis=0) / times

    loadings, rows = np.full((n_genes, len(times)), np.nan, np.float32), np.arange(values.shape[1])
    further, response = values[:, :0], mean_response(scores)
    if cohort is not None and spots.columns is not None:
        loadings = quick_loadings(cohort, spots, fields)
        if eligible is not None:
            loadings[~eligible] = np.nan
        near = _near_members(loadings, chosen, spots.columns, factors.least_loading)
        scored = cohort_scores(cohort, spots, near)
        further, response = scored.values, np.append(response, mean_response(scored))
        rows = np.concatenate([spots.columns, near])
    fitted = np.vstack([chosen, further.T @ fields])
    usable = np.concatenate([values.any(axis=0), further.any(axis=0)])
    loadings[rows] = np.where(usable[:, None], fitted, np.nan)

    members = np.zeros(loadings.shape, bool)
    clear = _beyond_smoothness(
        members_of(fitted, factors.least_loading), fitted, [values, further], fields, spots
    )
    members[rows] = clear & leading(fitted * clear, MOST_MEMBERS)
    cores = [
        _core(np.vstack([own.loadings, further.T @ own.fields(scores)]), factors.least_loading)
        for own in halves
    ]
    agree = [np.diag(jaccard(*pair)) >= _HALVES_AGREE for pair in zip(cores[::2], cores[1::2], strict=True)]
    weights = np.zeros(loadings.shape)
    for number in np.flatnonzero(members.any(axis=0)).tolist():
        own = members[rows, number]
        weights[rows[own], number] = member_shares(fitted[own], number, response[own])
    return Consensus(loadings, members, weights, np.mean(agree, axis=0))


def quick_loadings(cohort: "AnnData", spots: SpotCounts, fields: np.ndarray) -> np.ndarray:
    """All genes × fields: the product of `fields` with each gene's residuals, scaled to unit variance.

    A score test, which needs no fit and keeps the counts sparse. Large counts are damped as the count model
    damps them, and each stratum's trend with depth is taken out. NaN for a gene seen in too few spots.
    """
    order, trends, done = np.argsort(spots.rows), _trends(spots), 0
    damping = TYPICAL_DISPERSION * np.median(spots.depth) / spots.depth
    sums = np.zeros((cohort.n_vars, fields.shape[1] + 2))
    on_trends = np.zeros((spots.stratum[-1] + 1, cohort.n_vars, 2))
    for _, counts in row_chunks(cohort, spots.rows[order]):
        own, done = order[done : done + counts.shape[0]], done + counts.shape[0]
        by_spot = damping[own], fields[own].astype(np.float64), trends[own], spots.stratum[own]
        _add_damped_products(counts.indptr, counts.indices, counts.data, *by_spot, sums, on_trends)
    products, squares, detected = sums[:, :-2], sums[:, -2], sums[:, -1]
    for rows, own in zip(runs(spots.stratum), on_trends, strict=True):
        products -= own @ (trends[rows].T @ fields[rows])
        squares -= (own**2).sum(axis=1)
    variance = squares / len(order)
    spread = np.sqrt(np.where((detected >= MIN_DETECTED_SPOTS) & (variance > _NOTHING**2), variance, np.nan))
    return (products / spread[:, None]).astype(np.float32)


def jaccard(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between the columns of two masks of genes."""
    shared = first.T.astype(np.float64) @ second
    return shared / np.maximum(first.sum(axis=0)[:, None] + second.sum(axis=0) - shared, 1)


def _halves(scores: Scores, whole: Factors) -> list[_Half]:
    """Each two in turn share no tile. They are the same in every run, so that no seed changes a programme."""
    rng, halves = np.random.default_rng(1), []
    for _ in range(_SPLITS if scores.values.size < _LARGE else _SPLITS_IF_LARGE):
        first = random_half(scores.spots.tile, scores.spots.region, rng)
        for own in (first, ~first):
            # Left with the whole's trends, a half would find a programme that lies only in the other half.
            values = without_trends(scores.values.T.compress(own, axis=1).T, scores.spots, own)
            halves.append(_matched(own, refit_factors(values, whole), whole))
            del values
    return halves


def _matched(spots: np.ndarray, half: Factors, whole: Factors) -> _Half:
    """A factor of the half stands for one programme at most: the two must be each other's best match."""
    votes, theirs = (votes_of(own.loadings) for own in (whole, half))
    alike = (votes / np.linalg.norm(votes, axis=0)).T @ (theirs / np.linalg.norm(theirs, axis=0))
    best = (alike == alike.max(axis=0)) & (alike == alike.max(axis=1, initial=0)[:, None])
    match = (best & (alike > _SAME_FACTOR)).T.astype(np.float32)
    return _Half(spots, half.loadings @ match, half.weights @ match, match.any(axis=0))


def _core(loadings: np.ndarray, least_loading: float) -> np.ndarray:
    return members_of(loadings, least_loading) & leading(loadings, MOST_MEMBERS)


def _near_members(
    quick: np.ndarray, chosen: np.ndarray, columns: np.ndarray, least_loading: float
) -> np.ndarray:
    """The columns of the unchosen genes that may turn out to be members, in a half if not in the whole."""
    hoped = np.nan_to_num(quick) / _QUICK_SHARE
    hoped[columns] = 0
    last_place = np.sort(chosen, axis=0)[-MOST_MEMBERS] if len(chosen) >= MOST_MEMBERS else 0
    cut = np.maximum(member_cut(chosen, least_loading), last_place)
    return np.flatnonzero(((hoped > cut) & leading(hoped, 2 * MOST_MEMBERS)).any(axis=1))


def _beyond_smoothness(
    members: np.ndarray, loadings: np.ndarray, blocks: list[np.ndarray], fields: np.ndarray, spots: SpotCounts
) -> np.ndarray:
    """Those `members` whose loading is clear by the spatial variance. `blocks` hold all rows' scores."""
    space = spots.space()
    of_fields, inflation, done = space.autocovariances(fields), np.ones(members.shape), 0
    for values in blocks:
        own = np.flatnonzero(members[done : done + values.shape[1]].any(axis=1))
        if len(own):
            inflation[done + own] = space.autocovariances(values[:, own]).inflation(of_fields)
        done += values.shape[1]
    return members & (loadings > _SPATIAL_ERRORS * np.sqrt(inflation / len(fields)))


def _trends(spots: SpotCounts) -> np.ndarray:
    """Two columns that are orthonormal in each stratum: the depth, and how a gene may depart from it."""

    def unit(values: np.ndarray) -> np.ndarray:
        size = np.sqrt(np.bincount(spots.stratum, values**2))[spots.stratum]
        return values / np.where(size > _NOTHING, size, np.inf)

    level = unit(spots.depth)
    slope = level * np.log(spots.depth if spots.total is None else spots.total)
    return np.column_stack(
        [level, unit(slope - level * np.bincount(spots.stratum, slope * level)[spots.stratum])]
    )


@compiled
def _add_damped_products(
    pointers: np.ndarray,
    genes: np.ndarray,
    counts: np.ndarray,
    damping: np.ndarray,
    fields: np.ndarray,
    trends: np.ndarray,
    stratum: np.ndarray,
    sums: np.ndarray,
    on_trends: np.ndarray,
) -> None:
    """A gene's `sums` are its products with the fields, then its square, then the spots that show it."""
    for spot in range(len(damping)):
        own, of_one = fields[spot], np.log1p(damping[spot]) / damping[spot]
        for entry in range(pointers[spot], pointers[spot + 1]):
            gene, count = genes[entry], counts[entry]
            value = of_one if count == 1 else np.log1p(count * damping[spot]) / damping[spot]
            target = sums[gene]
            for field in range(len(own)):
                target[field] += value * own[field]
            target[len(own)] += value * value
            target[len(own) + 1] += count > 0
            for trend in range(2):
                on_trends[stratum[spot], gene, trend] += value * trends[spot, trend]
