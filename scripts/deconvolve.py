from svgmrf.workflow.job import job

from svgmrf.tl import cell_types
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    cell_types(cohort, **settings, n_jobs=snakemake.threads)
    write_results(cohort, snakemake.output)
