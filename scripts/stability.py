from svgmrf.workflow.job import job

from svgmrf.tl._stability import count_returns
from svgmrf.workflow.parts import read_cohort, write_results
from svgmrf.workflow.store import load_networks

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    count_returns(cohort, load_networks(*snakemake.input.refits), **settings)
    write_results(cohort, snakemake.output)
