"""Seurat's integration by reciprocal PCA (Stuart et al. 2019), with exact PCAs and exact neighbours."""

import logging
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.cluster.hierarchy import linkage
from sklearn.neighbors import NearestNeighbors

from svgmrf.errors import InputError

# Seurat's defaults: k.anchor, k.score, k.weight and scale.max.
_ANCHOR_NEIGHBOURS = 5
_SCORE_NEIGHBOURS = 30
_WEIGHT_ANCHORS = 100
_LARGEST_Z = 10
_SPOTS_PER_BLOCK = 4096
_log = logging.getLogger(__name__)


class Anchors(NamedTuple):
    """Pairs of like spots, as rows of two sections, each with a score in [0, 1]."""

    first: np.ndarray
    second: np.ndarray
    score: np.ndarray


class _Space(NamedTuple):
    """One section in its own principal components."""

    scaled: np.ndarray
    loadings: np.ndarray
    neighbours: sparse.csr_matrix


def find_anchors(first: np.ndarray, second: np.ndarray, *, dims: int) -> Anchors:
    """The anchors between two sections of log-normalised values (spots × the same features)."""
    return _anchors_between(*_spaces([first, second], dims))


def integrate_rpca(sections: Sequence[np.ndarray], *, dims: int) -> list[np.ndarray]:
    """The sections' corrected values, in the order given.

    The groups with the most anchors a spot are joined first, and the smaller one moves towards the larger.
    """
    corrected = [np.array(section, dtype=np.float32) for section in sections]
    if len(sections) < 2:
        return corrected
    anchors = _all_anchors(corrected, dims)
    sizes = [len(section) for section in sections]
    distances = [min(sizes[a], sizes[b]) / max(len(found.score), 1) for (a, b), found in anchors.items()]
    groups = [[section] for section in range(len(sections))]
    for step, (left, right) in enumerate(linkage(distances, "complete")[:, :2].astype(int), 1):
        _log.info("RPCA: correction %d of %d", step, len(sections) - 1)
        fixed, moving = sorted((groups[left], groups[right]), key=lambda group: -sum(sizes[s] for s in group))
        moved = _correct(
            np.vstack([corrected[section] for section in fixed]),
            np.vstack([corrected[section] for section in moving]),
            _group_anchors(anchors, fixed, moving, sizes),
            dims,
        )
        parts = np.split(moved, np.cumsum([sizes[section] for section in moving[:-1]], dtype=int))
        for section, part in zip(moving, parts, strict=True):
            corrected[section] = part
        groups.append(fixed + moving)
    return corrected


def _all_anchors(sections: Sequence[np.ndarray], dims: int) -> dict[tuple[int, int], Anchors]:
    spaces = _spaces(sections, dims)
    anchors = {}
    for a, b in combinations(range(len(sections)), 2):
        anchors[a, b] = _anchors_between(spaces[a], spaces[b])
        _log.info("RPCA: %d anchors between sections %d and %d", len(anchors[a, b].score), a + 1, b + 1)
    return anchors


def _group_anchors(
    anchors: dict[tuple[int, int], Anchors], fixed: list[int], moving: list[int], sizes: list[int]
) -> Anchors:
    """All anchors between two groups of sections, as rows of each group's stacked sections."""
    start = {
        section: sum(sizes[earlier] for earlier in group[:place])
        for group in (fixed, moving)
        for place, section in enumerate(group)
    }
    parts = []
    for a, b in product(fixed, moving):
        first, second, score = anchors[min(a, b), max(a, b)]
        in_a, in_b = (first, second) if a < b else (second, first)
        parts.append((in_a + start[a], in_b + start[b], score))
    return Anchors(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _spaces(sections: Sequence[np.ndarray], dims: int) -> list[_Space]:
    smallest = min(len(section) for section in sections)
    if smallest <= _ANCHOR_NEIGHBOURS:
        raise InputError(
            "integration.method",
            f"a section has only {smallest} spots, too few to find RPCA anchors in.",
            "Leave that section out, or use harmony.",
        )
    spaces = []
    for section in sections:
        scaled = _scale(section)
        loadings = _loadings(scaled, min(dims, smallest - 1))
        components = scaled @ loadings
        spaces.append(_Space(scaled, loadings, _graph(_nearest(components, components), len(section))))
    return spaces


def _scale(values: np.ndarray) -> np.ndarray:
    """z-scores, capped from above only; zero for a constant feature."""
    scaled = np.array(values, dtype=np.float32)
    scaled -= scaled.mean(axis=0, dtype=np.float64).astype(np.float32)
    spread = scaled.std(axis=0, ddof=1)
    scaled /= np.where(spread > 1e-6, spread, np.inf)
    return np.minimum(scaled, _LARGEST_Z, out=scaled)


def _loadings(scaled: np.ndarray, dims: int) -> np.ndarray:
    features = scaled.shape[1]
    gram = (scaled.T @ scaled).astype(np.float64)
    return linalg.eigh(gram, subset_by_index=(max(features - dims, 0), features - 1))[1].astype(np.float32)


def _nearest(spots: np.ndarray, among: np.ndarray) -> np.ndarray:
    search = NearestNeighbors(n_neighbors=min(_SCORE_NEIGHBOURS, len(among))).fit(among)
    return search.kneighbors(spots, return_distance=False)


def _graph(columns: np.ndarray, width: int, weights: np.ndarray | None = None) -> sparse.csr_matrix:
    """A sparse matrix with each row's entries in the given columns."""
    values = np.ones(columns.shape, dtype=np.float32) if weights is None else weights
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    return sparse.csr_matrix((values.ravel(), columns.flatten(), starts), shape=(len(columns), width))


def _nearest_across(guest: _Space, host: _Space) -> np.ndarray:
    """Each guest spot's nearest host spots, in the host's components."""
    both = np.vstack([guest.scaled @ host.loadings, host.scaled @ host.loadings])
    both /= np.maximum(both.std(axis=0), 1e-4)
    both /= np.maximum(np.linalg.norm(both, axis=1, keepdims=True), 1e-12)
    return _nearest(*np.split(both, [len(guest.scaled)]))


def _anchors_between(a: _Space, b: _Space) -> Anchors:
    n_a, n_b = len(a.scaled), len(b.scaled)
    a_to_b, b_to_a = _nearest_across(a, b), _nearest_across(b, a)
    mutual = _graph(a_to_b[:, :_ANCHOR_NEIGHBOURS], n_b).multiply(
        _graph(b_to_a[:, :_ANCHOR_NEIGHBOURS], n_a).T
    )
    first, second = mutual.nonzero()
    if not len(first):
        return Anchors(first, second, np.empty(0))
    around_a = sparse.hstack([a.neighbours, _graph(a_to_b, n_b)], format="csr")[first]
    around_b = sparse.hstack([_graph(b_to_a, n_a), b.neighbours], format="csr")[second]
    shared = np.asarray(around_a.multiply(around_b).sum(axis=1), dtype=np.float64).ravel()
    low, high = np.quantile(shared, [0.01, 0.9])
    score = np.clip((shared - low) / (high - low), 0, 1) if high > low else np.ones(len(shared))
    return Anchors(first, second, score)


def _correct(fixed: np.ndarray, moving: np.ndarray, anchors: Anchors, dims: int) -> np.ndarray:
    """Shift each moving spot by a weighted mean of the differences across its nearest anchors."""
    if not len(anchors.score):
        raise InputError(
            "integration.method",
            "RPCA found no anchor between two sections: no spots are alike.",
            "Check that they are of one tissue, or use harmony.",
        )
    scaled = _scale(np.vstack([fixed, moving]))
    components = scaled[len(fixed) :] @ _loadings(scaled, dims)
    differences = fixed[anchors.first] - moving[anchors.second]
    search = NearestNeighbors(n_neighbors=min(_WEIGHT_ANCHORS, len(differences)))
    search.fit(components[anchors.second])
    corrected = moving.copy()
    for start in range(0, len(moving), _SPOTS_PER_BLOCK):
        block = slice(start, start + _SPOTS_PER_BLOCK)
        distances, nearest = search.kneighbors(components[block])
        closeness = 1 - distances / np.maximum(distances[:, -1:], 1e-12)
        # The small term leaves a plain mean where every score or closeness is zero.
        weights = -np.expm1(-closeness * anchors.score[nearest] / 4) + 1e-12
        weights /= weights.sum(axis=1, keepdims=True)
        corrected[block] += _graph(nearest, len(differences), weights.astype(np.float32)) @ differences
    return corrected
