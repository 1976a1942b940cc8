from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.parts import read_cohort
from svgmrf.workflow.store import (
    save_network_data,
)

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    save_network_data(tl.network_data(cohort, **settings), snakemake.output.data)
