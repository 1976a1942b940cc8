from svgmrf.workflow.job import job

from svgmrf.tl import tf_networks
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    tf_networks(cohort, **settings)
    write_results(cohort, snakemake.output)
