from svgmrf.workflow.job import job

from svgmrf.tl._cell_types import average_cell_types
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    average_cell_types(cohort, **settings)
    write_results(cohort, snakemake.output)
