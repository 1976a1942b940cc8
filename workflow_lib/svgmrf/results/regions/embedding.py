"""A seeded 3-D PHATE embedding of the spatially smoothed components."""

import logging
import warnings
from typing import Any

import numpy as np
from anndata import AnnData
from scipy import sparse
from sklearn.neighbors import KNeighborsRegressor, NearestNeighbors
from threadpoolctl import threadpool_limits

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.results.regions.components import stored_components
from svgmrf.results.regions.scale import USUAL_SMOOTHING, fitting_smoothing
from svgmrf.tissue.neighbours import neighbour_graph, smooth, tissue_graph
from svgmrf.tissue.sample import sample_spots

logger = logging.getLogger(__name__)
# As in the paper.
_DIMENSIONS = 3
# Fewer distinct spots give PHATE no neighbourhoods, so their components stand in.
_FEWEST_SPOTS = 20
# PHATE's default kernel.
_NEIGHBOURS = 5
_DECAY = 40
_LEAST_AFFINITY = 1e-4
# The most neighbours that one spot may have in that kernel.
_REACH = 200
# Half of PHATE's default. Its cost is cubic in this number.
_DIFFUSION_LANDMARKS = 1000
# Sixty spots for each of ten regions place their medoids, in a fraction of a second.
_SKETCHED_SPOTS = 600


@stage
def embedding(
    adata: AnnData,
    *,
    method: str = setting("regions.method"),
    smoothing: int | None = setting("regions.smoothing"),
    exact_spots: int = setting("regions.exact_spots"),
    random_state: int = setting("seed"),
) -> None:
    """Smooth the components over the tissue, and embed them with PHATE. `sv.tl.regions` does this too.

    Returns
    -------
    Adds `obsm["X_phate"]`, and for PAM `obsm["X_smoothed"]`, unless they are there with these settings.
    """
    if method == "pam" and smoothing is None:
        smoothing = USUAL_SMOOTHING
    chosen: dict[str, Any] = {"smoothing": smoothing, "exact_spots": exact_spots, "seed": random_state}
    state = chosen | {"method": "pam" if method == "pam" else "mixture"}
    if records.has_result(adata, "embedding", state):
        return
    step = Step(adata, "embedding")
    step.record.state = state
    pcs, cohort = stored_components(step), step.cohort
    tissue = (pcs, cohort.obsm["microns"], cohort.obs["section"].to_numpy(str))
    if method == "pam":
        phate, smoothed = embed(*tissue, **chosen)
        step.add("obsm", "X_smoothed", smoothed)
    else:
        phate = sketch(*tissue, **chosen)
    step.add("obsm", "X_phate", phate)
    step.finish()


def embed(
    pcs: np.ndarray, microns: np.ndarray, sections: np.ndarray, *, smoothing: int, exact_spots: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The embedding (spots × 3), and the PCs after `smoothing` rounds of averaging over touching spots.

    Above `exact_spots` spots, PHATE runs on a sample of that size, and the rest are placed among them.
    """
    smoothed = smooth(np.asarray(pcs, np.float64), neighbour_graph(microns, np.asarray(sections)), smoothing)
    return _embedded(smoothed, exact_spots, seed), smoothed


def sketch(
    components: np.ndarray,
    microns: np.ndarray,
    sections: np.ndarray,
    *,
    smoothing: int | None,
    exact_spots: int,
    seed: int,
) -> np.ndarray:
    """The embedding from a small sample: enough for a picture and for medoids, where it draws no regions."""
    components, graph = np.asarray(components, np.float64), tissue_graph(microns, np.asarray(sections))
    if smoothing is None:
        smoothing = fitting_smoothing(components, microns, sections, graph)
    smoothed = smooth(components, graph, smoothing)
    return _embedded(smoothed, min(exact_spots, _SKETCHED_SPOTS), seed)


def _embedded(smoothed: np.ndarray, exact_spots: int, seed: int) -> np.ndarray:
    sample = sample_spots(smoothed, exact_spots, seed)
    logger.info("PHATE on %d of %d spots", len(sample), len(smoothed))
    # Threads change the rounding, which PHATE's k-means step would amplify.
    with threadpool_limits(1):
        embedding = np.empty((len(smoothed), _DIMENSIONS))
        embedding[sample] = _phate(smoothed[sample], seed)
        others = np.setdiff1d(np.arange(len(smoothed)), sample)
        if len(others):
            nearest = KNeighborsRegressor(min(_NEIGHBOURS, len(sample)), weights="distance")
            embedding[others] = nearest.fit(smoothed[sample], embedding[sample]).predict(smoothed[others])
    return embedding


def _phate(values: np.ndarray, seed: int) -> np.ndarray:
    # PHATE's bandwidth is the distance to a near neighbour, which copies of a spot would make zero.
    distinct, copy_of = np.unique(values, axis=0, return_inverse=True)
    if len(distinct) < _FEWEST_SPOTS:
        return np.pad(values, ((0, 0), (0, _DIMENSIONS)))[:, :_DIMENSIONS]

    from phate import PHATE

    model = PHATE(
        n_components=_DIMENSIONS,
        knn_dist="precomputed_affinity",
        n_landmark=_DIFFUSION_LANDMARKS,
        mds_solver="smacof",
        random_state=seed,
        verbose=-1,
    )
    with warnings.catch_warnings():
        # Well-separated regions disconnect the graph, which does no harm to clustering.
        warnings.filterwarnings("ignore", "Graph is disconnected")
        return model.fit_transform(decay_kernel(distinct))[copy_of]


def decay_kernel(values: np.ndarray) -> sparse.csr_matrix:
    """PHATE's own affinities, built here because its version spends longer compiling than PHATE runs."""
    distances, neighbours = NearestNeighbors().fit(values).kneighbors(values, min(_REACH, len(values)))
    affinities = np.exp(-(np.minimum(distances / distances[:, [_NEIGHBOURS]], 2) ** _DECAY))
    rows, ranks = np.nonzero(affinities >= _LEAST_AFFINITY)
    return sparse.csr_matrix((affinities[rows, ranks], (rows, neighbours[rows, ranks])), (len(values),) * 2)
