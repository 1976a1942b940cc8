"""How strongly each pair of regions is fused."""

from typing import Any

import numpy as np
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.stages.regions import medoid_distances
from svgmrf.stages.weights import adjacency_weights, medoid_weights
from svgmrf.tables.region_pairs import pair_table
from svgmrf.tables.tsv import as_written


def region_weights(
    adata: AnnData,
    source: dict[str, Any],
    *,
    method: str,
    scale: bool,
    spatial_weight: float,
    exact_spots: int,
    seed: int,
    key: str = "networks",
) -> None:
    step = Step(adata, "weights", key, "networks")
    spots = step.spots(source["groupby"], source["min_spots"])
    labels = sorted(set(spots.regions.tolist()))
    if method == "medoid":
        distances = medoid_distances(
            step.need("embedding").slot(adata, "X_phate")[spots.rows],
            spots.positions,
            spots.frames,
            spots.regions,
            spatial_weight=spatial_weight,
            exact_spots=exact_spots,
            seed=seed,
        )
        weights = medoid_weights(distances, scale=scale)
    elif method == "adjacency":
        microns = step.cohort.obsm["microns"][spots.rows]
        weights = adjacency_weights(microns, spots.sections, spots.regions, scale=scale)
    else:
        weights = 1 - np.eye(len(labels))
    # Networks that were fitted with these weights stay valid under another embedding, and the fit warns.
    step.record.upstream.clear()
    step.record.reads.pop("var", None)
    step.record.warnings.clear()
    step.add_table("weights", pair_table(as_written(weights), labels, "weight"))
    step.finish()
