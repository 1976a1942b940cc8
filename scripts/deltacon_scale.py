from svgmrf.workflow.job import job

from svgmrf.tables import read_table
from svgmrf.tl._stability import gather_scale
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake):
    cohort = read_cohort(snakemake.input)
    gather_scale(cohort, [*map(read_table, snakemake.input.scales)])
    write_results(cohort, snakemake.output)
