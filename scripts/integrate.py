from svgmrf.workflow.job import job

import numpy as np
from anndata import read_h5ad

from svgmrf.stages.integrate import integrate

with job(snakemake) as settings:
    pcs = integrate(read_h5ad(snakemake.input.cohort), **settings["integration"], seed=settings["seed"])
    np.save(snakemake.output.pcs, pcs)
