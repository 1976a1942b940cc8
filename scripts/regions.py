from svgmrf.workflow.job import job

from svgmrf.tl._clusters import cluster
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    cluster(cohort, **settings)
    write_results(cohort, snakemake.output)
