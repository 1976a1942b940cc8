"""The hidden factors behind the scores, turned so that each is a group of genes that rise together."""

from dataclasses import dataclass

import numpy as np

from svgmrf.covariation.components import leading_components, marchenko_pastur_edge, scrambled_edge
from svgmrf.covariation.removal import LEAST_OWN_VARIANCE
from svgmrf.covariation.scores import Scores

MOST_PROGRAMMES = 60
_ABOVE_NOISE, _CERTAIN = 1.2, 2.5  # in edges of the noise
_MEMBER_SHARE, _LEADING_GENES, _MEMBER_ERRORS = 0.43, 5, 5
_FEWEST_MEMBERS, _FEWEST_IN_A_PANEL, _PANEL_GENES = 5, 3, 100
_VOTING_SHARE, _SHARPENING_ROUNDS = 0.25, 2


@dataclass(frozen=True)
class Factors:
    loadings: np.ndarray  # genes × programmes, by falling variance: each gene's correlation with the factor
    members: np.ndarray  # genes × programmes, true or false
    directions: np.ndarray  # the leading components, from which a refit can start
    least_loading: float  # below which chance could explain a loading


def find_factors(scores: Scores, *, seed: int) -> Factors:
    values, n_genes = scores.values, _usable_genes(scores.values)
    variances, directions = np.zeros(0), np.zeros((values.shape[1], 0), np.float32)
    if n_genes >= _FEWEST_IN_A_PANEL:
        variances, directions = leading_components(values, MOST_PROGRAMMES)
        edge = marchenko_pastur_edge(len(values), n_genes)
        certain = directions[:, variances > _CERTAIN * edge]
        edge = max(edge, scrambled_edge(values, scores.spots, certain, np.random.default_rng(seed)))
        high = variances > _ABOVE_NOISE * edge
        variances, directions = variances[high], directions[:, high]
    return _factors(values, variances, directions, _MEMBER_ERRORS / np.sqrt(len(values)))


def refit_factors(values: np.ndarray, whole: Factors) -> Factors:
    """The same search, with as many components, in some of the spots that gave `whole`."""
    components = leading_components(values, whole.directions.shape[1], start=whole.directions, rounds=3)
    return _factors(values, *components, whole.least_loading)


def varimax(directions: np.ndarray) -> np.ndarray:
    """The rotation that puts each column's weight on as few rows as it can."""
    rotation, reached = np.eye(directions.shape[1], dtype=directions.dtype), 0.0
    for _ in range(200):
        turned = directions @ rotation
        squares = turned * turned
        left, sizes, right = np.linalg.svd(directions.T @ (turned * (squares - squares.mean(axis=0))))
        rotation = left @ right
        if sizes.sum() < reached * (1 + 1e-5):
            break
        reached = sizes.sum()
    return rotation


def _factors(
    values: np.ndarray, variances: np.ndarray, directions: np.ndarray, least_loading: float
) -> Factors:
    loadings = directions * np.sqrt(np.maximum(variances, 0)).astype(np.float32)
    if len(variances):
        # Rotating the unscaled directions keeps one dominant factor from pulling the others towards it.
        loadings = loadings @ varimax(directions)
        loadings *= np.where((loadings**3).sum(axis=0) < 0, -1, 1)
    fewest = _FEWEST_MEMBERS if _usable_genes(values) >= _PANEL_GENES else _FEWEST_IN_A_PANEL
    for sharpened in range(_SHARPENING_ROUNDS + 1):
        if sharpened and loadings.shape[1]:
            loadings = _sharpen(values, loadings)
        loadings = loadings[:, members_of(loadings, least_loading).sum(axis=0) >= fewest]
    loadings = loadings[:, np.argsort(-(loadings**2).sum(axis=0), kind="stable")]
    return Factors(loadings, members_of(loadings, least_loading), directions, least_loading)


def _sharpen(values: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Measure each factor by its leading genes alone, and load every gene on those measures.

    A programme then depends less on which other components happened to pass the edge.
    """
    votes = votes_of(loadings)
    factors = values @ votes
    spread = factors.std(axis=0)
    factors /= spread
    sizes, axes = np.linalg.eigh(factors.T @ factors / len(values))
    whitening = (axes / np.sqrt(np.maximum(sizes, 0.01))) @ axes.T
    covariances = values.T @ factors / len(values)
    # A gene's own noise is in the measure that it votes on, and would raise its loading.
    own = np.maximum(1 - ((covariances @ whitening) ** 2).sum(axis=1), LEAST_OWN_VARIANCE)
    return (covariances - own[:, None] * votes / spread) @ whitening


def votes_of(loadings: np.ndarray) -> np.ndarray:
    """Weights that measure each programme by its leading genes."""
    return np.maximum(loadings - _VOTING_SHARE * loadings.max(axis=0, initial=0), 0)


def members_of(loadings: np.ndarray, least_loading: float = 0) -> np.ndarray:
    """Measured against several leading genes, since one abundant gene may load far above the rest."""
    leading = np.sort(loadings, axis=0)[-_LEADING_GENES:]
    return loadings > np.maximum(_MEMBER_SHARE * leading.sum(axis=0) / _LEADING_GENES, least_loading)


def _usable_genes(values: np.ndarray) -> int:
    return int(values.any(axis=0).sum())
