"""The paper's regions: partitioning around medoids, on distance in the embedding and on the tissue."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import kmedoids
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist, pdist
from threadpoolctl import threadpool_limits

from svgmrf.errors import InputError
from svgmrf.results.regions.choice import (
    CHOICE_COLUMNS,
    Regions,
    choice_warnings,
    named_regions,
    numbers_to_try,
    ranked_numbers,
    stability_columns,
)
from svgmrf.results.regions.refine import refine_labels
from svgmrf.tissue.neighbours import neighbour_graph
from svgmrf.tissue.sample import sample_spots

# The paper divides each kind of distance by its 75th percentile.
_SCALE_QUANTILE = 0.75
_ROWS_AT_ONCE = 500
logger = logging.getLogger(__name__)
# Each round may find new outliers, so their removal needs an end.
_OUTLIER_ROUNDS = 5
# PAM's cost is quadratic in the spots, and it runs on every half.
_HALVES, _SPOTS_PER_HALF = 16, 1000
_MAX_SWAPS = 1000  # a guard: PAM stops by itself when no swap helps


@dataclass(frozen=True)
class Dissimilarity:
    """A sum of Euclidean distances, one for each array of spots × coordinates in `spaces`."""

    spaces: tuple[np.ndarray, ...]

    def between(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        distances = np.empty((len(rows), len(columns)))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            distances[part] = sum(cdist(space[rows[part]], space[columns]) for space in self.spaces)
        return distances


@dataclass(frozen=True)
class _Partition:
    k: int
    labels: np.ndarray
    score: float

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.labels, minlength=self.k)


def spot_dissimilarity(
    embedding: np.ndarray,
    positions: np.ndarray,
    blocks: np.ndarray,
    sample: np.ndarray,
    spatial_weight: float,
) -> Dissimilarity:
    """Each distance is divided by its upper quartile among the spots of `sample`.

    Several blocks get no spatial term: any value given to pairs from two blocks would split or join them.
    """
    spaces = [_scaled(embedding, sample)]
    if spatial_weight > 0 and len(np.unique(blocks)) == 1:
        spaces.append(spatial_weight * _scaled(positions, sample))
    return Dissimilarity(tuple(spaces))


def _scaled(coordinates: np.ndarray, sample: np.ndarray) -> np.ndarray:
    if len(sample) < 2:
        return coordinates
    distances = pdist(coordinates[sample])
    return coordinates / (np.quantile(distances, _SCALE_QUANTILE, overwrite_input=True) or 1.0)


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
    for _ in range(_HALVES):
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


def pam_medoids(distances: np.ndarray, ks: Sequence[int]) -> Iterator[np.ndarray]:
    """The medoid rows for each k: BUILD, then the best swap until none helps, as R's `cluster::pam` does."""
    # The matrix is symmetric, and kmedoids reads it by columns: the transpose makes those contiguous.
    by_column = distances.T
    # BUILD is greedy, so its start for one k is the head of its start for a larger one.
    start = kmedoids.pam_build(by_column, max(ks)).medoids
    for k in ks:
        yield kmedoids.fastpam1(by_column, start[:k].copy(), max_iter=_MAX_SWAPS).medoids.astype(int)


def calinski_harabasz(distances: np.ndarray, labels: np.ndarray, n_spots: int) -> float:
    """The index of `n_spots` spots, from the dissimilarities and labels of all of them or of a sample."""
    clusters, sizes = np.unique(labels, return_counts=True)
    if not 1 < len(clusters) < n_spots:
        return np.nan
    within = total = 0.0
    for cluster, size in zip(clusters, sizes, strict=True):
        members = labels == cluster
        squares = sum(distances[row] ** 2 for row in np.flatnonzero(members))
        within += np.sum(squares, where=members) / size
        total += np.sum(squares) / len(labels)
    if within == 0:
        return np.inf
    return (total - within) / within * (n_spots - len(clusters)) / (len(clusters) - 1)


def medoid_distances(
    embedding: np.ndarray,
    positions: np.ndarray,
    blocks: np.ndarray,
    labels: np.ndarray,
    *,
    spatial_weight: float,
    exact_spots: int,
    seed: int,
) -> np.ndarray:
    """K × K dissimilarities between the regions' most central spots, in the order of the sorted labels."""
    sample = sample_spots(embedding, exact_spots, seed)
    dissimilarity = spot_dissimilarity(embedding, positions, blocks, sample, spatial_weight)
    names, regions = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
    medoids = np.empty(len(names), dtype=int)
    for region in range(len(names)):
        spots = np.flatnonzero(regions == region)
        spots = spots[sample_spots(embedding[spots], exact_spots, seed)]
        medoids[region] = spots[dissimilarity.between(spots, spots).sum(axis=1).argmin()]
    return dissimilarity.between(medoids, medoids)
