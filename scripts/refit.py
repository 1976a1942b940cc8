from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.tables import write_table
from svgmrf.workflow.parts import read_cohort
from svgmrf.workflow.store import (
    load_network_data,
    save_networks,
)

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    fits, scale = tl.half_refits(
        cohort, load_network_data(snakemake.input.data), **settings, n_jobs=snakemake.threads
    )
    save_networks(fits, snakemake.output.halves)
    write_table(scale, snakemake.output.scale)
