from svgmrf.workflow.job import job

from svgmrf.tl._programme_terms import describe_programmes
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    describe_programmes(cohort, **settings)
    write_results(cohort, snakemake.output)
