"""The weights W that tie the regions' networks together: K × K, in the order of the sorted labels."""

import numpy as np
from anndata import AnnData

from svgmrf.support import extras
from svgmrf.tissue.neighbours import touching_distance


def medoid_weights(distances: np.ndarray, *, scale: bool) -> np.ndarray:
    """1 / (1 + the distance between medoids). `scale` makes the largest weight 1."""
    return _between_regions(1 / (1 + distances), scale)


def adjacency_weights(
    microns: np.ndarray, sections: np.ndarray, labels: np.ndarray, *, scale: bool
) -> np.ndarray:
    """The touching pairs of spots between two regions, over the geometric mean of their whole borders."""
    squidpy = extras.load("squidpy", "network.weights: adjacency")
    names, regions = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
    contacts = np.zeros((len(names), len(names)))
    for section in np.unique(sections):
        spots = np.flatnonzero(np.asarray(sections) == section)
        if len(spots) < 2:
            continue
        tissue = AnnData(shape=(len(spots), 0), obsm={"spatial": microns[spots]})
        squidpy.gr.spatial_neighbors_radius(tissue, radius=touching_distance(microns[spots]))
        first, second = tissue.obsp["spatial_connectivities"].nonzero()
        np.add.at(contacts, (regions[spots[first]], regions[spots[second]]), 1)
    borders = np.maximum(contacts.sum(axis=1) - contacts.diagonal(), 1)
    return _between_regions(contacts / np.sqrt(np.outer(borders, borders)), scale)


def _between_regions(weights: np.ndarray, scale: bool) -> np.ndarray:
    np.fill_diagonal(weights, 0)
    return weights / weights.max() if scale and weights.any() else weights
