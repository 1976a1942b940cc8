from svgmrf.workflow.job import job

import numpy as np
from anndata import read_h5ad

from svgmrf.stages.embed import embed

with job(snakemake) as settings:
    cohort = read_h5ad(snakemake.input.cohort, backed="r")
    phate, smoothed = embed(
        np.load(snakemake.input.pcs),
        cohort.obsm["microns"],
        cohort.obs["section"].to_numpy(str),
        smoothing=settings["smoothing"],
        exact_spots=settings["exact_spots"],
        seed=settings["seed"],
    )
    np.savez(snakemake.output.embedding, phate=phate, smoothed=smoothed)
