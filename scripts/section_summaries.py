from svgmrf.workflow.job import job

from svgmrf.tl._section_summaries import section_summaries
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    section_summaries(cohort, **settings)
    write_results(cohort, snakemake.output)
