from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.parts import read_cohort, write_results
from svgmrf.workflow.store import (
    load_network_data,
)

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    tl.fit_networks(cohort, load_network_data(snakemake.input.data), **settings, n_jobs=snakemake.threads)
    write_results(cohort, snakemake.output)
