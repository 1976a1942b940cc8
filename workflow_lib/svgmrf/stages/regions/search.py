"""Cluster the spots for each number of regions, and keep the best."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from svgmrf.errors import InputError
from svgmrf.stages.regions.dissimilarity import Dissimilarity, spot_dissimilarity
from svgmrf.stages.regions.doubts import choice_warnings, section_warnings
from svgmrf.stages.regions.pam import calinski_harabasz, pam_medoids
from svgmrf.stages.regions.refine import refine_labels
from svgmrf.tissue.neighbours import neighbour_graph
from svgmrf.tissue.sample import sample_spots

logger = logging.getLogger(__name__)

_OUTLIER_ROUNDS = 5


@dataclass(frozen=True)
class Regions:
    labels: np.ndarray  # "1".."k", by falling size
    choice: pd.DataFrame
    warnings: list[str]


@dataclass(frozen=True)
class _Partition:
    k: int
    labels: np.ndarray
    score: float

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.labels, minlength=self.k)


def find_regions(
    embedding: np.ndarray,
    smoothed_pcs: np.ndarray,
    positions: np.ndarray,
    sections: np.ndarray,
    blocks: np.ndarray,
    *,
    k: int | None,
    k_min: int,
    k_max: int,
    min_spots: int,
    spatial_weight: float,
    refine: bool,
    exact_spots: int,
    seed: int,
) -> Regions:
    """PAM at `k`, or at the k from `k_min` to `k_max` with the highest Calinski-Harabasz index.

    `positions` are in each block's common frame. Above `exact_spots` spots, the medoids and the index come
    from a sample of that size, and every spot joins its nearest medoid.
    """
    ks = _candidates(k, k_min, k_max, len(embedding), min_spots, exact_spots)
    sample = sample_spots(embedding, exact_spots, seed)
    dissimilarity = spot_dissimilarity(embedding, positions, blocks, sample, spatial_weight)
    partitions = _partitions(dissimilarity, sample, ks)
    warnings = []
    if all(partition.sizes.min() < min_spots for partition in partitions):
        partitions[0], outliers = _without_outliers(dissimilarity, sample, partitions[0], min_spots)
        if partitions[0].sizes.min() < min_spots:
            raise _too_small(k, partitions[0], min_spots)
        warnings.append(
            f"{outliers} unusual spots formed groups of fewer than {min_spots}, too small for a network. "
            "They were put in the most similar region."
        )
    eligible = [partition for partition in partitions if partition.sizes.min() >= min_spots]
    best = max(eligible, key=lambda partition: np.nan_to_num(partition.score))
    choice = pd.DataFrame(
        {
            "k": ks,
            "calinski_harabasz": [partition.score for partition in partitions],
            "smallest_region": [partition.sizes.min() for partition in partitions],
            "eligible": [partition.sizes.min() >= min_spots for partition in partitions],
            "chosen": [partition is best for partition in partitions],
        }
    )
    if k is None:
        warnings += choice_warnings(choice, k_min, k_max, min_spots)
    spatial = len(dissimilarity.spaces) > 1
    if spatial_weight > 0 and not spatial:
        warnings.append(
            "regions.spatial_weight was not used: the sections come from several blocks, "
            "between which distance on the tissue means nothing."
        )
    labels = best.labels
    if refine:
        graph = neighbour_graph(positions, np.asarray(sections))
        # The mixture knows no long-range distance, so regrouping would undo the spatial term.
        with threadpool_limits(1):
            labels = refine_labels(smoothed_pcs, graph, labels, min_spots=min_spots, regroup=not spatial)
    names = _named_by_size(labels)
    return Regions(names, choice, warnings + section_warnings(names, sections))


def _candidates(
    k: int | None, k_min: int, k_max: int, n_spots: int, min_spots: int, exact_spots: int
) -> list[int]:
    if k is None and k_min > k_max:
        raise InputError(
            "regions.k_min", f"{k_min} is above regions.k_max ({k_max}).", "Lower it, or raise k_max."
        )
    setting, lowest, highest = ("regions.k_min", k_min, k_max) if k is None else ("regions.k", k, k)
    if lowest * min_spots > n_spots:
        raise InputError(
            setting,
            f"{n_spots} spots cannot fill {lowest} region(s) of at least {min_spots} spots.",
            f"Lower {setting} or regions.min_spots, or add sections.",
        )
    if highest > exact_spots:
        raise InputError(
            "regions.exact_spots",
            f"a sample of {exact_spots} spots cannot hold {highest} regions.",
            "Raise it.",
        )
    return list(range(lowest, min(highest, n_spots) + 1))


def _partitions(dissimilarity: Dissimilarity, sample: np.ndarray, ks: list[int]) -> list[_Partition]:
    spots = np.arange(len(dissimilarity.spaces[0]))
    distances = dissimilarity.between(sample, sample)
    partitions = []
    for k, medoids in zip(ks, pam_medoids(distances, ks), strict=True):
        labels = dissimilarity.between(spots, sample[medoids]).argmin(axis=1)
        partitions.append(_Partition(k, labels, calinski_harabasz(distances, labels[sample], len(spots))))
        logger.info("k = %d: Calinski-Harabasz index %.1f", k, partitions[-1].score)
    return partitions


def _without_outliers(
    dissimilarity: Dissimilarity, sample: np.ndarray, partition: _Partition, min_spots: int
) -> tuple[_Partition, int]:
    """Cluster again with no medoid for the groups that were too small. Also counts the spots set aside."""
    outlier = np.zeros(len(partition.labels), dtype=bool)
    for _ in range(_OUTLIER_ROUNDS):
        outlier |= partition.sizes[partition.labels] < min_spots
        kept = sample[~outlier[sample]]
        if len(kept) < partition.k:
            break
        (partition,) = _partitions(dissimilarity, kept, [partition.k])
        if partition.sizes.min() >= min_spots:
            break
    return partition, int(outlier.sum())


def _too_small(k: int | None, partition: _Partition, min_spots: int) -> InputError:
    setting = "regions.k_min" if k is None else "regions.k"
    return InputError(
        setting,
        f"with {partition.k} regions{' or more' if k is None else ''}, one has too few spots for a network "
        f"({partition.sizes.min()} at k = {partition.k}; {min_spots} are needed).",
        f"Lower {setting} or regions.min_spots, or give your own regions in regions.labels.",
    )


def _named_by_size(labels: np.ndarray) -> np.ndarray:
    largest_first = np.argsort(-np.bincount(labels), kind="stable")
    return (np.argsort(largest_first) + 1)[labels].astype(str)
