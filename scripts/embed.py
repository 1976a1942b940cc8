from svgmrf.workflow.job import job

from svgmrf.tl._embedding import embedding
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    embedding(cohort, **settings)
    write_results(cohort, snakemake.output)
