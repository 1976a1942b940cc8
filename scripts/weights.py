from svgmrf.workflow.job import job

from svgmrf.tl._weights import region_weights
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    region_weights(cohort, **settings)
    write_results(cohort, snakemake.output)
