from svgmrf.workflow.job import job

from svgmrf.tl._conditions import compare_by_sheet
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    compare_by_sheet(cohort, **settings)
    write_results(cohort, snakemake.output)
