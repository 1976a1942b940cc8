from svgmrf.workflow.job import job

import numpy as np

from svgmrf.tl._genes import score_section
from svgmrf.workflow.parts import read_cohort

with job(snakemake) as settings:
    np.save(snakemake.output.log_p, score_section(read_cohort(snakemake.input), **settings))
