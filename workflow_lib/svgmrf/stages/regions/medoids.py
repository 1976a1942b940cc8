"""How far apart regions are, whoever drew them."""

import numpy as np

from svgmrf.stages.regions.dissimilarity import spot_dissimilarity
from svgmrf.tissue.sample import sample_spots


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
