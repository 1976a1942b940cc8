"""From factors to programmes: every gene's loading, the members with their weights, and their stability."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from svgmrf.covariation.factors import (
    LEADING_GENES,
    Factors,
    leaders_mean,
    leading,
    members_of,
    refit_factors,
    votes_of,
)
from svgmrf.covariation.quick_loadings import quick_loadings
from svgmrf.covariation.scores import Scores, cohort_scores, without_trends
from svgmrf.estimator.tiles import random_half
from svgmrf.results.programmes.weights import mean_response, member_shares

if TYPE_CHECKING:
    from anndata import AnnData

SAME_PROGRAMME = 0.5  # the Jaccard index of two lists of members
# Further down, loadings lie so close together that another piece of the tissue lists other genes.
MOST_MEMBERS = 40
# Of the leading genes' loading or of their slope, and of a gene's own best loading on any programme.
_MEMBER_SHARE = 0.5
# Of the leaders' slope. Below it lie abundant genes that follow closely and hardly rise.
_WEAK_SLOPE = 0.35
# Spatial standard errors. A gene that is merely smooth does not reach the first. From the second on, a gene's
# slope is so well known that it can make it a member, however few its counts in a spot and so its loading.
_SPATIAL_ERRORS, _SURE_ERRORS = 4, 9
# Among very many cells, most with no count, a faint member's slope comes out at as little as half its size.
_MANY_CELLS, _SLOPE_IN_MANY = 50_000, 0.3
# Two halves that are drawn apart from each other differ about as much as two tissues of the whole's size.
# The bar is a little below `SAME_PROGRAMME`, since a half also has to find the programme with fewer spots.
_HALVES_AGREE = 0.46
# The cosine of two factors' votes from which a half has found a programme again. Unrelated ones are near 0.
_SAME_FACTOR = 0.5
# Above 50 million scores, halves are so large that they vary little.
_SPLITS, _SPLITS_IF_LARGE, _LARGE = 10, 3, 50_000_000
# The quick loadings are up to a fifth too low, so a gene is fitted in full if it might then be a member.
_QUICK_SHARE = 0.7


@dataclass(frozen=True)
class Consensus:
    """Arrays of all genes × programmes, and a value for each programme."""

    loadings: np.ndarray  # NaN for a gene with too few counts
    members: np.ndarray
    weights: np.ndarray  # a programme's add up to 1
    stability: np.ndarray  # the share of pairs of halves that agree on the members


@dataclass(frozen=True)
class _Evidence:
    """What decides whether a gene with some loading is a member."""

    errors: np.ndarray  # genes × programmes: the spatial standard error of the loading
    least_loading: float
    least_slope: float  # over the leaders'
    response: np.ndarray
    mean_counts: np.ndarray

    def members(self, loadings: np.ndarray) -> np.ndarray:
        """Genes that load about as well as the leaders, and genes that surely rise about as steeply."""
        least = np.maximum(self.least_loading, _SPATIAL_ERRORS * self.errors)
        least = np.maximum(least, _MEMBER_SHARE * loadings.max(axis=1, keepdims=True))
        clear = np.where(loadings > least, loadings, 0)
        slopes = clear / self.response[:, None]
        slopes /= np.maximum(_of_leaders(slopes, clear), 1e-9)
        merit = _merit(clear, self.mean_counts) * np.minimum(slopes / _WEAK_SLOPE, 1) ** 2
        close = (merit > _MEMBER_SHARE * leaders_mean(merit)) & members_of(clear)
        steep = (clear > _SURE_ERRORS * self.errors) & (slopes > self.least_slope)
        return (close | steep) & leading(merit * (close | steep), MOST_MEMBERS)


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


def consensus(cohort: "AnnData", scores: Scores, factors: Factors, eligible: np.ndarray) -> Consensus:
    """Averages the loadings of the whole and of its halves, which repeat better than those of any one search.

    `scores` are those of the chosen genes. Any gene of `cohort` in the mask `eligible` can be a member.
    """
    values, spots = scores.values, scores.spots
    if not factors.loadings.shape[1]:
        nothing = np.zeros((cohort.n_vars, 0), np.float32)
        return Consensus(nothing, nothing.astype(bool), nothing, np.zeros(0))
    searches = [_matched(np.ones(len(values), bool), factors, factors), *_halves(scores, factors)]
    times: np.ndarray = np.array([own.found for own in searches], np.float32).sum(axis=0)
    fields: np.ndarray = sum(own.fields(scores) for own in searches) / times
    loadings, mean_counts = quick_loadings(cohort, spots, fields)
    loadings[~eligible] = np.nan
    hoped = np.nan_to_num(loadings) / _QUICK_SHARE
    hoped[spots.columns] = np.sum([own.loadings for own in searches], axis=0) / times
    near = leading(_merit(np.maximum(hoped, 0), mean_counts), 2 * MOST_MEMBERS) & (
        hoped > factors.least_loading
    )
    near = np.setdiff1d(np.flatnonzero(near.any(axis=1)), spots.columns)
    further, rows = cohort_scores(cohort, spots, near), np.concatenate([spots.columns, near])

    by_search = [np.vstack([own.loadings, further.values.T @ own.fields(scores)]) for own in searches]
    fitted, space = np.sum(by_search, axis=0) / times, spots.space()
    of_fields = space.autocovariances(fields)
    inflation = np.vstack(
        [space.autocovariances(own.values).inflation(of_fields) for own in (scores, further)]
    )
    response = np.concatenate([mean_response(scores), mean_response(further)])
    errors = np.sqrt(inflation / len(values))
    least_slope = _MEMBER_SHARE if len(values) < _MANY_CELLS else _SLOPE_IN_MANY
    evidence = _Evidence(errors, factors.least_loading, least_slope, response, mean_counts[rows])

    usable = np.concatenate([values.any(axis=0), further.values.any(axis=0)])
    loadings[rows] = np.where(usable[:, None], fitted, np.nan)
    members, weights = np.zeros(loadings.shape, bool), np.zeros(loadings.shape)
    members[rows] = evidence.members(fitted)
    for number in np.flatnonzero(members.any(axis=0)).tolist():
        own = members[rows, number]
        weights[rows[own], number] = member_shares(fitted[own], number, response[own])
    return Consensus(loadings, members, weights, _stability([evidence.members(own) for own in by_search[1:]]))


def _merit(loadings: np.ndarray, mean_counts: np.ndarray) -> np.ndarray:
    """The loadings, lowered for genes that are fainter than the leaders and than a count a spot.

    Faint genes are many, so those that reach a loading have more often done so by chance.
    """
    counts = mean_counts[:, None]
    return loadings * np.sqrt(counts / (counts + np.clip(_of_leaders(counts, loadings), 1e-9, 1)))


def _of_leaders(values: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """For each programme, the median of `values` over its genes of highest loading."""
    leaders = np.argsort(-loadings, axis=0, kind="stable")[:LEADING_GENES]
    among = np.take_along_axis(loadings, leaders, axis=0) > 0
    chosen = np.take_along_axis(np.broadcast_to(values, loadings.shape), leaders, axis=0)
    return np.ma.median(np.ma.masked_where(~among, chosen), axis=0).filled(0)


def _stability(members: list[np.ndarray]) -> np.ndarray:
    """From each half's members. The two halves of one split are not compared: they differ twice as much."""
    lists, split = np.array(members, np.float32).transpose(2, 0, 1), np.arange(len(members)) // 2
    shared, sizes = lists @ lists.transpose(0, 2, 1), lists.sum(axis=2)
    jaccard = shared / np.maximum(sizes[:, :, None] + sizes[:, None] - shared, 1)
    return (jaccard[:, split[:, None] < split] >= _HALVES_AGREE).mean(axis=1)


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
