from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.parts import read_cohort, write_results
from svgmrf.workflow.store import (
    load_networks,
)

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    tl.stability(cohort, **settings, fits=load_networks(*snakemake.input.refits))
    write_results(cohort, snakemake.output)
