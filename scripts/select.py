from svgmrf.workflow.job import job

import pandas as pd

from svgmrf.results.networks.penalties import choose_penalties
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    data = recall(cohort, snakemake.input.data)
    scored = [*map(pd.read_parquet, snakemake.input.scored)]
    choose_penalties(cohort, data, **settings, scored=scored, n_jobs=snakemake.threads)
    write_results(cohort, snakemake.output)
