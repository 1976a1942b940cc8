"""Cluster the spots with PAM for each number of regions, and keep the best."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from svgmrf.errors import InputError
from svgmrf.stages.regions.choice import (
    CHOICE_COLUMNS,
    Regions,
    named_regions,
    numbers_to_try,
    ranked_numbers,
)
from svgmrf.stages.regions.dissimilarity import Dissimilarity, spot_dissimilarity
from svgmrf.stages.regions.doubts import choice_warnings
from svgmrf.stages.regions.pam import calinski_harabasz, pam_medoids
from svgmrf.stages.regions.refine import refine_labels
from svgmrf.stages.regions.stability import HALVES, stability_columns
from svgmrf.tissue.neighbours import neighbour_graph
from svgmrf.tissue.sample import sample_spots

logger = logging.getLogger(__name__)

_OUTLIER_ROUNDS = 5
_SPOTS_PER_HALF = 1000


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
    selection: str = "calinski_harabasz",
) -> Regions:
    """PAM at `k`, or at the k from `k_min` to `k_max` that `selection` puts first.

    `positions` are in each block's common frame. Above `exact_spots` spots, the medoids and the index come
    from a sample of that size, and every spot joins its nearest medoid.
    """
    ks = numbers_to_try(k, k_min, k_max, len(embedding), min_spots)
    if (k or k_max) > exact_spots:
        raise InputError(
            "regions.exact_spots",
            f"a sample of {exact_spots} spots cannot hold {k or k_max} regions.",
            "Raise it.",
        )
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
    choice = pd.DataFrame(
        {
            "k": ks,
            "calinski_harabasz": [partition.score for partition in partitions],
            "smallest_region": [partition.sizes.min() for partition in partitions],
            "eligible": [partition.sizes.min() >= min_spots for partition in partitions],
        }
    )
    if selection == "stability":
        choice = choice.assign(**_stabilities(dissimilarity, sample, partitions, seed))
    ranked = ranked_numbers(choice, selection)
    choice = choice.assign(chosen=choice["k"] == ranked[0]).reindex(columns=CHOICE_COLUMNS)
    if k is None:
        warnings += choice_warnings(choice, k_min, k_max, min_spots, selection)
    spatial = len(dissimilarity.spaces) > 1
    if spatial_weight > 0 and not spatial:
        warnings.append(
            "regions.spatial_weight was not used: the sections come from several blocks, "
            "between which distance on the tissue means nothing."
        )
    maps = {number: partitions[ks.index(number)].labels for number in ranked}
    if refine:
        graph = neighbour_graph(positions, np.asarray(sections))
        # The mixture knows no long-range distance, so regrouping would undo the spatial term.
        with threadpool_limits(1):
            maps = {
                number: refine_labels(smoothed_pcs, graph, labels, min_spots=min_spots, regroup=not spatial)
                for number, labels in maps.items()
            }
    return named_regions(maps, choice, warnings, sections)


def _stabilities(
    dissimilarity: Dissimilarity, sample: np.ndarray, partitions: list[_Partition], seed: int
) -> dict[str, list[float]]:
    """The overlap of each partition's regions with those that PAM finds in random halves of the sample."""
    rng, ks = np.random.default_rng(seed), [partition.k for partition in partitions]
    size = max(min(len(sample) // 2, _SPOTS_PER_HALF), ks[-1])
    halves = []
    for _ in range(HALVES):
        half = rng.choice(sample, size, replace=False)
        medoids = pam_medoids(dissimilarity.between(half, half), ks)
        found = [dissimilarity.between(sample, half[own]).argmin(axis=1) for own in medoids]
        halves.append(dict(zip(ks, found, strict=True)))
    return stability_columns({partition.k: partition.labels[sample] for partition in partitions}, halves)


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
