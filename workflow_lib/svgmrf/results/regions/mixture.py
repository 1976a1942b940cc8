"""Regions from a Gaussian mixture, for each number of regions.

It has equal weights and one shared covariance, and is fast enough to fit hundreds of times. Directions in
which spots vary inside every region, such as sequencing depth, count for little in it.
A membership is an array of regions × spots whose columns sum to 1.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import entr
from sklearn.cluster import KMeans
from sklearn.metrics import calinski_harabasz_score
from threadpoolctl import threadpool_limits

from svgmrf.errors import InputError
from svgmrf.results.regions.choice import (
    CHOICE_COLUMNS,
    Regions,
    choice_warnings,
    contiguity,
    named_regions,
    numbers_to_try,
    ranked_numbers,
    stability_columns,
)
from svgmrf.results.regions.refine import FULL_COUPLING, fitting_coupling, refine_labels
from svgmrf.results.regions.scale import fitting_smoothing, without_depth_drift
from svgmrf.tissue.neighbours import smooth, tissue_graph
from svgmrf.tissue.sample import sample_spots

logger = logging.getLogger(__name__)
# Keeps the covariance invertible where the regions explain all of an axis.
_RIDGE = 1e-4
# EM has settled once one spot in 2,000 changes its region in a round.
_TOLERANCE = 1e-3
# The descent only supplies starts, so neither it nor its k-means needs to converge.
_ROUNDS_BETWEEN_MERGES = 10
_K_MEANS_ROUNDS = 15
# Each half costs one clustering for every number of regions, which is most of the search's time.
_HALVES = 8
# A whole Visium section. A region of 1% still has 60 spots to give its mean.
_SAMPLED_SPOTS = 6000
# About one spot for each component: a mean of fewer is mostly noise.
_FEWEST_SAMPLED = 25
# The descent starts from this many regions, or a few above the most that are asked for.
_TOP, _HEADROOM = 20, 5
# A few rounds rank the starts, and only the best is run out. The last two are caps on the time.
_TRIAL_ROUNDS, _FULL_ROUNDS, _BORDER_ROUNDS = 6, 50, 15
# Cutting one Gaussian cloud in two gains about this much, -log(1 - 2/π) / 2. A region must do better.
_GAIN_OF_ANY_CUT = 0.5
# What a region's mean gains by chance, for each component and independent patch of tissue.
_CHANCE_GAIN = 1.5


class Mixture:
    """With `is_round`, the shared covariance is a sphere, so the axes of greatest variance are cut first."""

    def __init__(self, values: np.ndarray, *, is_round: bool = False) -> None:
        self.values, self.is_round = values, is_round
        self.centre = values.mean(axis=0)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(values.T, bias=True)))
        # The model is the same in any linear frame, and in a white one single precision is enough.
        self.variances = np.maximum(variances, 1e-9 * variances.max()).clip(1e-30)
        self.whitening = axes / np.sqrt(self.variances)
        self.white = self._whitened(values)
        self.by_axis = self.white.T.copy()

    def _whitened(self, values: np.ndarray) -> np.ndarray:
        return ((values - self.centre) @ self.whitening).astype(np.float32)

    def _moments(self, membership: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The regions' sizes and means, and their shared covariance."""
        sizes = membership.sum(axis=1, dtype=np.float64) + 1e-6
        means = membership @ self.white / sizes[:, None]
        between = (means.T * sizes) @ means / len(self.white)
        within = (1 + _RIDGE) * np.eye(len(between)) - between
        if self.is_round:
            within = np.diag(np.mean(within.diagonal() * self.variances) / self.variances)
        return sizes, means, within

    def _log_odds(self, membership: np.ndarray, by_axis: np.ndarray) -> np.ndarray:
        _, means, covariance = self._moments(membership)
        directions = np.linalg.solve(covariance, means.T).T
        odds = directions.astype(np.float32) @ by_axis
        odds -= (np.sum(means * directions, axis=1, keepdims=True) / 2).astype(np.float32)
        return odds

    def fit(self, membership: np.ndarray, rounds: int, least: int = 0) -> np.ndarray:
        """EM. It stops early rather than leave a region with fewer than `least` spots."""
        for _ in range(rounds):
            updated = self._log_odds(membership, self.by_axis)
            updated -= updated.max(axis=0)
            np.exp(np.maximum(updated, -30, out=updated), out=updated)
            updated /= updated.sum(axis=0)
            if least and np.bincount(updated.argmax(axis=0), minlength=len(updated)).min() < least:
                break
            change = np.abs(updated - membership).sum() / len(self.white)
            membership = updated
            if change < _TOLERANCE:
                break
        return membership

    def assign(self, membership: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The likeliest region of any spots."""
        return self._log_odds(membership, self._whitened(values).T).argmax(axis=0)

    def information(self, membership: np.ndarray) -> float:
        """The log likelihood that a spot gains over one region, with no charge for naming its own."""
        spread = np.linalg.slogdet(self._moments(membership)[2])[1] / 2
        if self.is_round:
            spread -= np.log(self.variances.mean() / self.variances).sum() / 2
        return float(entr(membership).sum() / len(self.white) - spread)

    def descent(self, top: int, least: int, seed: int) -> Iterator[np.ndarray]:
        """Memberships of `top` regions, then of one fewer, and so on down to one.

        Merging down from many regions meets far fewer poor optima than a fresh start at each number.
        """
        k_means = KMeans(top, n_init=1, max_iter=_K_MEANS_ROUNDS, random_state=seed)
        membership = membership_of(k_means.fit_predict(self.values), top)
        while len(membership) > 1:
            membership = self.fit(membership, _ROUNDS_BETWEEN_MERGES)
            yield membership
            membership = self._merged(membership, least)
        yield membership

    def _merged(self, membership: np.ndarray, least: int) -> np.ndarray:
        """Join the two regions that it costs least to join (Ward's rule); one that is too small first."""
        sizes, means, covariance = self._moments(membership)
        first, second = np.triu_indices(len(sizes), 1)
        gaps = (means[first] - means[second]).T
        costs = np.sum(gaps * np.linalg.solve(covariance, gaps), axis=0)
        costs /= 1 / sizes[first] + 1 / sizes[second]
        if sizes.min() < least:
            costs[(first != sizes.argmin()) & (second != sizes.argmin())] = np.inf
        pair = costs.argmin()
        joined = np.delete(membership, second[pair], axis=0)
        joined[first[pair]] += membership[second[pair]]
        return joined

    def halvings(self, labels: np.ndarray) -> Iterator[np.ndarray]:
        """The labels with each region in turn cut into equal halves, across its longest axis."""
        k = labels.max() + 1
        for region in range(k):
            spots = np.flatnonzero(labels == region)
            centred = self.values[spots] - self.values[spots].mean(axis=0)
            along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
            halved = labels.copy()
            halved[spots[np.argsort(along, kind="stable")[: len(spots) // 2]]] = k
            yield halved


def membership_of(labels: np.ndarray, k: int) -> np.ndarray:
    return (labels == np.arange(k)[:, None]).astype(np.float32)


def mixture_regions(
    components: np.ndarray,
    positions: np.ndarray,
    sections: np.ndarray,
    *,
    k: int | None,
    k_min: int,
    k_max: int,
    min_spots: int,
    smoothing: int | None,
    refine: bool,
    selection: str,
    seed: int,
    totals: np.ndarray | None = None,
    has_pattern: bool = True,
) -> Regions:
    """The regions at `k`, or at the k from `k_min` to `k_max` that `selection` puts first.

    `components` are not yet smoothed; without a `smoothing`, they choose it.
    The map at one k is the same whether that k is fixed or searched.
    """
    n_spots = len(components)
    ks = numbers_to_try(k, k_min, k_max, n_spots, min_spots)
    graph = tissue_graph(positions, np.asarray(sections))
    with threadpool_limits(1):
        components = np.asarray(components, np.float64)
        fitting = fitting_smoothing(components, positions, sections, graph)
        smoothing = fitting if smoothing is None else smoothing
        # Zones a spot or two wide are blends. A free covariance would pass them over for any broad patch.
        is_narrow = smoothing == fitting == 0
        if is_narrow and totals is not None:
            components = without_depth_drift(components, totals, sections, graph)
        values = smooth(components, graph, smoothing)
        sample = sample_spots(values, _SAMPLED_SPOTS, seed)
        kernel = _smoothing_kernel(graph, sample, 0 if is_narrow else max(smoothing, 1))
        top = max(_TOP, max(k or 0, k_max) + _HEADROOM)
        least = _least_size(n_spots, min_spots, 1)
        mixture, maps, rows = Mixture(values[sample], is_round=is_narrow), {}, []
        halves = _halves(components, kernel, mixture, top, _in_sample(least, sample, n_spots), seed)
        labels = np.zeros(len(sample), dtype=int)
        for number in range(1, min(ks[-1], n_spots // min_spots) + 1):
            least = _least_size(n_spots, min_spots, number)
            starts = [half[number] for half in halves if number in half] + list(mixture.halvings(labels))
            labels, fit = _best_fit(mixture, starts, number, _in_sample(least, sample, n_spots))
            if number in ks:
                maps[number] = mixture.assign(fit, values)
                maps[number][sample] = labels
                row = _row(mixture, fit, maps[number], sample, _price(components, kernel), min_spots)
                rows.append(row | {"contiguity": contiguity(maps[number], graph)})
        choice = pd.DataFrame(rows).assign(**stability_columns({j: maps[j][sample] for j in maps}, halves))
        if not choice["eligible"].any():
            raise _too_small(k, choice, min_spots)
        # Unsmoothed halves share each spot's own noise, so that a region returns in them proves less.
        evidence = choice.assign(least_stability=0) if is_narrow else choice
        ranked = ranked_numbers(evidence, selection, has_pattern=has_pattern)
        facts: dict[str, Any] = {"smoothing": smoothing, "narrow": is_narrow}
        maps = {number: maps[number] for number in ranked}
        for number in reversed(ranked) if refine else []:
            logger.info("Drawing the borders of %d regions", number)
            least = min(_least_size(n_spots, min_spots, number), np.bincount(maps[number]).min())
            maps[number], facts["border_prior"] = _with_borders(values, graph, maps[number], least, smoothing)
            choice.loc[choice["k"] == number, "smallest_region"] = np.bincount(maps[number]).min()
    choice = choice.assign(chosen=choice["k"] == ranked[0])[CHOICE_COLUMNS]
    warnings = [] if k else choice_warnings(choice, k_min, k_max, min_spots, selection)
    return replace(named_regions(maps, choice, warnings, sections), facts=facts)


def _with_borders(
    values: np.ndarray, graph: sparse.csr_matrix, labels: np.ndarray, least: int, smoothing: int
) -> tuple[np.ndarray, float]:
    """The labels under the prior that suits them, and its strength."""
    coupling = FULL_COUPLING if smoothing > 1 else fitting_coupling(graph, labels)
    # Round after round, the prior feeds on itself, and would wipe out regions that are all border.
    rounds = _BORDER_ROUNDS if smoothing and coupling == FULL_COUPLING else 1
    drawn = refine_labels(
        values, graph, labels, min_spots=least, regroup=False, rounds=rounds, coupling=coupling
    )
    return drawn, coupling


def _least_size(n_spots: int, min_spots: int, k: int) -> int:
    """A network of `min_spots` spots can be fitted but shows little, so twice that where there is room."""
    return max(min_spots, min(2 * min_spots, n_spots // max(_TOP, 2 * k)))


def _in_sample(least: int, sample: np.ndarray, n_spots: int) -> int:
    if len(sample) == n_spots:
        return least
    # A margin of two standard errors, so that the region is large enough among all spots too.
    share = len(sample) / n_spots
    return max(round(least * share + 2 * np.sqrt(least * share * (1 - share))), _FEWEST_SAMPLED)


def _smoothing_kernel(graph: sparse.csr_matrix, sample: np.ndarray, rounds: int) -> sparse.csr_matrix:
    """Sample × spots: the weight of each spot in the smoothed value of each sampled one."""
    members = graph + sparse.identity(graph.shape[0], format="csr")
    kernel = sparse.identity(graph.shape[0], format="csr")[sample]
    shares = sparse.diags(1 / members.getnnz(axis=1))
    for _ in range(rounds):
        kernel = kernel @ shares @ members
    return kernel


def _halved_values(
    components: np.ndarray, kernel: sparse.csr_matrix, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The sample's smoothed components, as random halves of the spots give them, and the spots so reached.

    A half and its complement share the tissue's pattern, and nothing of any spot's own noise.
    """
    # Halves are dealt in an order that follows the values, and so not the rows.
    used = np.unique(kernel.indices)
    used = used[np.lexsort(components[used].T[::-1])]
    kernel, components = kernel[:, used], components[used]
    for _ in range(_HALVES // 2):
        first = rng.random(len(used)) < 0.5
        for half in (first, ~first):
            # The small weight serves a spot with no neighbour in this half.
            weights = np.where(half, 1, 1e-6)[:, None]
            yield (kernel @ (components * weights)) / (kernel @ weights), kernel @ half > 0


def _halves(
    components: np.ndarray, kernel: sparse.csr_matrix, whole: Mixture, top: int, least: int, seed: int
) -> list[dict[int, np.ndarray]]:
    """For each random half of the spots, the sample's labels by number of regions."""
    rng = np.random.default_rng(seed)
    halves: list[dict[int, np.ndarray]] = []
    for values, is_in_half in _halved_values(components, kernel, rng):
        logger.info("Clustering half %d of the spots", len(halves) + 1)
        # With no smoothing, a half has no values for the other spots, which take their likeliest region.
        half = Mixture(values[is_in_half] if whole.is_round else values, is_round=whole.is_round)
        start = min(top, len(np.unique(half.values[:, 0].round(6))))
        descent = half.descent(start, least * len(half.values) // len(values), int(rng.integers(2**31)))
        maps = (half.assign(fit, values) if half.is_round else fit.argmax(axis=0) for fit in descent)
        halves.append(dict(zip(range(start, 0, -1), maps, strict=True)))
    return halves


def _best_fit(
    mixture: Mixture, starts: list[np.ndarray], k: int, least: int
) -> tuple[np.ndarray, np.ndarray]:
    """The labels and membership of the likeliest fit that leaves each of `k` regions `least` spots."""
    n_spots = len(mixture.values)
    least = min(least, n_spots // k)
    usable = [labels for labels in starts if labels.max() == k - 1 and np.bincount(labels).min() >= least]
    # Equal slices along the first component, by which the sample is sorted, always fill the regions.
    usable.append(np.arange(n_spots) * k // n_spots)
    trials = (mixture.fit(membership_of(labels, k), _TRIAL_ROUNDS, least) for labels in usable)
    fit = mixture.fit(max(trials, key=mixture.information), _FULL_ROUNDS, least)
    return fit.argmax(axis=0), fit


def _price(components: np.ndarray, kernel: sparse.csr_matrix) -> float:
    """The log likelihood a spot that one more region must gain."""
    patches = len(components) * np.sum(kernel.data**2) / kernel.shape[0]
    return _GAIN_OF_ANY_CUT + _CHANCE_GAIN * components.shape[1] / patches


def _row(
    mixture: Mixture, fit: np.ndarray, labels: np.ndarray, sample: np.ndarray, price: float, min_spots: int
) -> dict[str, float]:
    k, smallest, index = len(fit), np.bincount(labels).min(), np.nan
    if 1 < k < len(sample):
        index = (
            calinski_harabasz_score(mixture.values, labels[sample]) * (len(labels) - k) / (len(sample) - k)
        )
    return {
        "k": k,
        "calinski_harabasz": index,
        "smallest_region": smallest,
        "eligible": smallest >= min_spots,
        "fit": mixture.information(fit) - price * (k - 1),
    }


def _too_small(k: int | None, choice: pd.DataFrame, min_spots: int) -> InputError:
    setting = "regions.k" if k else "regions.k_min"
    return InputError(
        setting,
        f"with {choice['k'].min()} regions, one has fewer than the {min_spots} spots that a network needs.",
        f"Lower {setting} or regions.min_spots, or give your own regions in regions.labels.",
    )
