from svgmrf.workflow.job import job

from svgmrf.tl import differential_edges
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    differential_edges(cohort, **settings, n_jobs=snakemake.threads)
    write_results(cohort, snakemake.output)
