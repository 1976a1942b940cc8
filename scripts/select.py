from svgmrf.workflow.job import job

import pandas as pd

from svgmrf import tl
from svgmrf.workflow.parts import read_cohort, write_results
from svgmrf.workflow.store import (
    load_network_data,
)

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    data, scored = load_network_data(snakemake.input.data), [*map(pd.read_parquet, snakemake.input.scored)]
    tl.choose_penalties(cohort, data, **settings, scored=scored, n_jobs=snakemake.threads)
    write_results(cohort, snakemake.output)
