from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.parts import read_cohort
from svgmrf.workflow.store import (
    load_network_data,
)

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    scored = tl.choose_penalties(
        cohort, load_network_data(snakemake.input.data), **settings, n_jobs=snakemake.threads
    )
    assert scored is not None
    scored.to_parquet(snakemake.output.scored)
