"""A seeded 3-D PHATE embedding of the spatially smoothed components."""

import logging
import warnings

import numpy as np
from sklearn.neighbors import KNeighborsRegressor
from threadpoolctl import threadpool_limits

from svgmrf.spatial_neighbours import neighbour_graph, smooth
from svgmrf.spot_sample import sample_spots

logger = logging.getLogger(__name__)

_DIMENSIONS = 3
_NEIGHBOURS = 5
_FEWEST_SPOTS = 20


def embed(
    pcs: np.ndarray, microns: np.ndarray, sections: np.ndarray, *, smoothing: int, exact_spots: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The embedding (spots × 3), and the components after `smoothing` rounds of averaging over touching spots.

    Above `exact_spots` spots, PHATE runs on that many landmark spots and the rest are placed among them.
    """
    smoothed = smooth(np.asarray(pcs, np.float64), neighbour_graph(microns, np.asarray(sections)), smoothing)
    landmarks = sample_spots(smoothed, exact_spots, seed)
    logger.info("PHATE on %d of %d spots", len(landmarks), len(smoothed))
    # Threads change the rounding, which PHATE's k-means step would amplify.
    with threadpool_limits(1):
        embedding = np.empty((len(smoothed), _DIMENSIONS))
        embedding[landmarks] = _phate(smoothed[landmarks], seed)
        others = np.setdiff1d(np.arange(len(smoothed)), landmarks)
        if len(others):
            nearest = KNeighborsRegressor(min(_NEIGHBOURS, len(landmarks)), weights="distance")
            embedding[others] = nearest.fit(smoothed[landmarks], embedding[landmarks]).predict(
                smoothed[others]
            )
    return embedding, smoothed


def _phate(values: np.ndarray, seed: int) -> np.ndarray:
    # PHATE's bandwidth is the distance to a near neighbour, which copies of a spot would make zero.
    distinct, copy_of = np.unique(values, axis=0, return_inverse=True)
    if len(distinct) < _FEWEST_SPOTS:
        return np.pad(values, ((0, 0), (0, _DIMENSIONS)))[:, :_DIMENSIONS]

    from phate import PHATE

    model = PHATE(n_components=_DIMENSIONS, knn=_NEIGHBOURS, n_pca=None, random_state=seed, verbose=0)
    with warnings.catch_warnings():
        # Well-separated regions disconnect the graph, which does no harm to clustering.
        warnings.filterwarnings("ignore", "Graph is disconnected")
        return model.fit_transform(distinct)[copy_of]
