from svgmrf.workflow.job import job

from svgmrf.tl._components import components
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    components(cohort, **settings)
    write_results(cohort, snakemake.output)
