from svgmrf.workflow.job import job

from svgmrf.tl import enrich
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    enrich(cohort, **settings)
    write_results(cohort, snakemake.output)
