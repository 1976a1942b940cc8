from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.parts import read_cohort
from svgmrf.workflow.store import (
    save_fields,
)

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    save_fields(tl.count_scores(cohort, **settings), snakemake.output.scores)
