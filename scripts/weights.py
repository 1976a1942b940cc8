from svgmrf.workflow.job import job

import numpy as np
from anndata import read_h5ad

from svgmrf.stages.regions import medoid_distances
from svgmrf.stages.weights import adjacency_weights, medoid_weights
from svgmrf.tables import read_table, write_table
from svgmrf.tables.region_pairs import pair_table
from svgmrf.tissue.spots import cohort_rows

with job(snakemake) as settings:
    cohort, spots = read_h5ad(snakemake.input.cohort, backed="r"), read_table(snakemake.input.spots)
    rows = cohort_rows(cohort.obs, spots)
    regions, sections, blocks = (spots[column].to_numpy(str) for column in ("region", "section", "block"))
    labels = sorted(set(regions))
    if settings["method"] == "medoid":
        distances = medoid_distances(
            np.load(snakemake.input.embedding)["phate"][rows],
            spots[["x_um", "y_um"]].to_numpy(float),
            blocks,
            regions,
            spatial_weight=settings["spatial_weight"],
            exact_spots=settings["exact_spots"],
            seed=settings["seed"],
        )
        weights = medoid_weights(distances, scale=settings["scale"])
    elif settings["method"] == "adjacency":
        weights = adjacency_weights(cohort.obsm["microns"][rows], sections, regions, scale=settings["scale"])
    else:
        weights = 1 - np.eye(len(labels))
    write_table(pair_table(weights, labels, "weight"), snakemake.output.weights)
