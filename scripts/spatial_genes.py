from svgmrf.workflow.job import job

import numpy as np

from svgmrf import tl
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    tested = dict(zip(settings.pop("sections"), map(np.load, snakemake.input.log_p), strict=True))
    tl.spatial_genes(cohort, **settings, tested=tested)
    write_results(cohort, snakemake.output)
