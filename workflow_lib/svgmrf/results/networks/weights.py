"""The weights W that tie the regions' networks together: K × K, in the order of the sorted labels."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Spots, Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.results.regions.pam import medoid_distances
from svgmrf.support import extras
from svgmrf.tables.region_pairs import pair_table
from svgmrf.tables.tsv import as_written
from svgmrf.tissue.neighbours import touching_distance
from svgmrf.tissue.spots import display_order

# The weights hardly move beyond this many of a region's spots.
_SPOTS_FOR_MEDOID = 500


@stage
def region_weights(
    adata: AnnData,
    *,
    groupby: str = "region",
    min_spots: int = setting("regions.min_spots"),
    weights: str = setting("network.weights"),
    scale_weights: bool = setting("network.scale_weights"),
    spatial_weight: float = setting("regions.spatial_weight"),
    exact_spots: int = setting("regions.exact_spots"),
    programmes_key: str | None = None,
    key_added: str = "networks",
    random_state: int = setting("seed"),
) -> None:
    """Decide how strongly each pair of regions is fused: one part of `sv.tl.networks`.

    For medoids, a spot is described by the paper's embedding, or by the programmes of `programmes_key`.
    """
    step = Step(adata, "weights", key_added, "networks")
    spots = step.spots(groupby, min_spots)

    def distances() -> np.ndarray:
        if programmes_key:
            maps = step.need("programmes", programmes_key).slot(adata, "programme_scores")
            return programme_distances(maps, spots, spatial_weight)
        return medoid_distances(
            step.need("embedding").slot(adata, "X_phate")[spots.rows],
            spots.positions,
            spots.frames,
            spots.regions,
            spatial_weight=spatial_weight,
            exact_spots=exact_spots,
            seed=random_state,
        )

    matrix = weight_matrix(step, groupby, spots, weights, distances, scale=scale_weights)
    # Networks that were fitted with these weights stay valid under another embedding, and the fit warns.
    step.record.upstream.clear()
    step.record.reads.pop("var", None)
    step.record.warnings.clear()
    step.add_table("weights", pair_table(matrix, sorted(set(spots.regions.tolist())), "weight"))
    step.finish()


def weight_matrix(
    step: Step, groupby: str, spots: Spots, weights: str, distances: Callable[[], np.ndarray], *, scale: bool
) -> np.ndarray:
    """W for the setting `weights`. The medoids' `distances` are computed only if it needs them."""
    labels, found = sorted(set(spots.regions.tolist())), records.lookup(step.adata, "regions", groupby)
    if weights == "medoid" and found and found.state.get("bands"):
        # Bands of distance lie in a row, and each is fused with its two neighbours.
        place = pd.Index(display_order(labels)).get_indexer(labels)
        matrix = (np.abs(place[:, None] - place) == 1).astype(float)
    elif weights == "medoid":
        matrix = medoid_weights(distances(), scale=scale)
    elif weights == "adjacency":
        microns = step.cohort.obsm["microns"][spots.rows]
        matrix = adjacency_weights(microns, spots.sections, spots.regions, scale=scale)
    else:
        matrix = 1 - np.eye(len(labels))
    return as_written(matrix)


def programme_distances(maps: pd.DataFrame, spots: Spots, spatial_weight: float) -> np.ndarray:
    """Between the regions' medoids, where a spot is described by its programmes. With none, all are alike."""
    if not maps.shape[1]:
        return np.zeros((len(set(spots.regions.tolist())),) * 2)
    described = np.nan_to_num(maps.to_numpy(np.float32)[spots.rows])
    places = spots.positions, spots.frames, spots.regions
    return medoid_distances(
        described, *places, spatial_weight=spatial_weight, exact_spots=_SPOTS_FOR_MEDOID, seed=0
    )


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
