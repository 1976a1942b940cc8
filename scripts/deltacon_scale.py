from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.tables import read_table
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    tl.deltacon_scale(cohort, **settings, rows=[*map(read_table, snakemake.input.scales)])
    write_results(cohort, snakemake.output)
