from svgmrf.workflow.job import job

from svgmrf.tl import compare
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    compare(cohort, **settings)
    write_results(cohort, snakemake.output)
