"""Elem-q one level up: the regions' networks of programmes, fitted jointly, separately and pooled.

All three are scored on tiles that had no part in the fit, nor in the choice of its penalties.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd

from svgmrf.estimator.fitting.solver import fuse
from svgmrf.estimator.model import EIGENVALUE_FLOOR
from svgmrf.estimator.tiles import spatial_tiles
from svgmrf.results.networks.links.partials import Wiring, among, inverse, moments, partial_correlations
from svgmrf.results.networks.links.scores import LinkScores

_FOLDS = 5
# Four of the usual tiles, so that a held-out one is not all edge. A spot covers some ten cells.
_TILE_SPOTS, _TILE_CELLS = 100, 1_000
# Penalties are these constants times √(log d / n), as for genes. Fusion is spread over a region's weights.
_C_NU, _C_MU, _FUSION = (0, 1, 2), (0, 1, 2, 4, 8), (1, 3, 9, 27)


@dataclass(frozen=True)
class Fits:
    table: pd.DataFrame  # fit, explained, standard_error, mu, gamma, nu, chosen
    partials: np.ndarray  # of the chosen fit: regions × programmes × programmes, NaN where untested


@dataclass(frozen=True)
class _Candidate:
    fit: str
    nu: float
    mu: float
    gamma: float = 0


def fit_networks(
    scores: LinkScores, rows: Sequence[slice], wirings: Sequence[Wiring], weights: np.ndarray, *, q: int
) -> Fits:
    """For regions that all have tested programmes. `weights` is regions × regions."""
    correlations, sizes = map(np.array, zip(*map(_by_fold, [scores] * len(rows), rows, wirings), strict=True))
    tested = np.array([found.tested for found in wirings])
    rate = np.sqrt(np.log(tested.any(axis=0).sum()) / sizes.sum(axis=1).mean())
    candidates = _candidates(rate, weights)

    def fitted(held_out: Sequence[int], wanted: Sequence[_Candidate]) -> np.ndarray:
        say = sizes * ~np.isin(range(_FOLDS), held_out)
        sums = np.einsum("rf,rfij->rij", say, correlations)
        return _precisions(sums, say.sum(axis=1), tested, weights, wanted, q)

    def gains(precisions: np.ndarray, fold: int) -> np.ndarray:
        return _explained(precisions, correlations[:, fold]) @ sizes[:, fold]

    # Row f has what each candidate gains on the other folds, when f is left out altogether.
    inner = np.zeros((_FOLDS, len(candidates)))
    for first, second in combinations(range(_FOLDS), 2):
        precisions = fitted([first, second], candidates)
        inner[first] += gains(precisions, second)
        inner[second] += gains(precisions, first)
    names = list(dict.fromkeys(candidate.fit for candidate in candidates))

    def best(gain: np.ndarray) -> list[_Candidate]:
        ranked = [candidates[at] for at in np.argsort(-gain, kind="stable")]
        return [next(own for own in ranked if own.fit == name) for name in names]

    variation = np.einsum("rf,rfii->f", sizes, correlations)
    outer = np.array([gains(fitted([fold], best(inner[fold])), fold) for fold in range(_FOLDS)])
    explained, final = outer.sum(axis=0) / variation.sum(), best(inner.sum(axis=0))
    winner = int(explained.argmax())
    behind = (outer - outer[:, [winner]]) / variation[:, None]
    table = pd.DataFrame(final).assign(
        explained=explained,
        standard_error=behind.std(axis=0, ddof=1) / np.sqrt(_FOLDS),
        chosen=np.arange(len(names)) == winner,
    )
    partials = np.array([partial_correlations(own) for own in fitted([], [final[winner]])[0]])
    return Fits(table, np.where(tested[:, :, None] & tested[:, None], partials, np.nan))


def _candidates(rate: float, weights: np.ndarray) -> list[_Candidate]:
    """With one region the three fits are the same. The simpler ones come first, and so win a tie."""
    plain = [(rate * c_nu, rate * c_mu) for c_nu, c_mu in product(_C_NU, _C_MU)]
    found = [_Candidate("separate", *own) for own in plain]
    if len(weights) > 1:
        root = np.sqrt(len(weights))
        found += [_Candidate("pooled", nu / root, mu / root) for nu, mu in plain]
    if weights.any():
        gammas = rate * np.array(_FUSION) * len(weights) / weights.sum()
        found += [_Candidate("joint", nu, mu, gamma) for (nu, mu), gamma in product(plain, gammas)]
    return found


def _by_fold(scores: LinkScores, rows: slice, found: Wiring) -> tuple[np.ndarray, np.ndarray]:
    """Each fold's covariances in units of the region's spreads (0 where untested), and its size."""
    own, whole = np.arange(rows.start, rows.stop), found.moments
    size = _TILE_CELLS if whole.cells else _TILE_SPOTS
    fold = spatial_tiles(scores.positions[rows], None, scores.section[rows], size=size) % _FOLDS
    usable = whole.covariance if whole.steady else np.linalg.inv(whole.refitted())
    spread = np.sqrt(usable.diagonal())
    correlations = np.zeros((_FOLDS, *[len(found.tested)] * 2))
    for number, target in enumerate(correlations):
        covariance = among(moments(scores, own[fold == number]).covariance, found.tested)
        # What shared reads and spill add is taken from the whole region, alike for all three fits.
        covariance += usable - whole.covariance
        target[np.ix_(found.tested, found.tested)] = covariance / np.outer(spread, spread)
    return correlations, np.bincount(fold, minlength=_FOLDS)


def _precisions(
    sums: np.ndarray,
    sizes: np.ndarray,
    tested: np.ndarray,
    weights: np.ndarray,
    candidates: Sequence[_Candidate],
    q: int,
) -> np.ndarray:
    """Candidates × regions × programmes × programmes. An untested programme has no link."""
    count = tested.shape[1]
    pooled = sums.sum(axis=0) / np.maximum((tested.T * sizes) @ tested, 1)
    (first, second), same = np.triu_indices(count, 1), np.arange(count)
    precisions, maps = np.zeros((len(candidates), *sums.shape)), {}
    for own, target in zip(candidates, precisions, strict=True):
        key = own.fit == "pooled", own.nu
        if key not in maps:
            matrices = [pooled] * len(sums) if own.fit == "pooled" else sums / sizes[:, None, None]
            maps[key] = np.array(
                [_backward_map(*pair, own.nu) for pair in zip(matrices, tested, strict=True)]
            )
        links = fuse(maps[key][:, first, second].T, weights, mu=own.mu, gamma=own.gamma, q=q).T
        diagonal = fuse(maps[key][:, same, same].T, weights, mu=0, gamma=own.gamma, q=q).T
        target[:, first, second] = target[:, second, first] = links
        target[:, same, same] = np.where(tested, diagonal, 1)
    return precisions


def _backward_map(correlation: np.ndarray, tested: np.ndarray, nu: float) -> np.ndarray:
    """The inverse of the soft-thresholded correlations; NaN, which `fuse` passes over, where untested."""
    own, backward = among(correlation, tested), np.full(correlation.shape, np.nan)
    cut = nu * (1 - np.eye(len(own)))
    backward[np.ix_(tested, tested)] = inverse(own - np.clip(own, -cut, cut), EIGENVALUE_FLOOR)
    return backward


def _explained(precisions: np.ndarray, held_out: np.ndarray) -> np.ndarray:
    """Candidates × regions: the variance removed by predicting each programme from its links."""
    leaving = precisions / np.einsum("crii->cri", precisions)[..., None]
    return np.einsum("rii->r", held_out) - ((leaving @ held_out) * leaving).sum(axis=(2, 3))
