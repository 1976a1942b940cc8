from svgmrf.workflow.job import job

import numpy as np

from svgmrf.results.spatial_genes.step import section_genes
from svgmrf.workflow.parts import read_cohort

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    np.save(snakemake.output.log_p, section_genes(cohort, **settings))
