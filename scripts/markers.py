from svgmrf.workflow.job import job

from svgmrf.tl import markers
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    markers(cohort, **settings)
    write_results(cohort, snakemake.output)
