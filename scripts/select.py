from pathlib import Path

from svgmrf.workflow.job import job

import pandas as pd

from svgmrf.annotated.records import require
from svgmrf.tl._penalties import choose_penalties
from svgmrf.workflow.parts import read_cohort, write_results
from svgmrf.workflow.state_files import write_state
from svgmrf.workflow.store import load_network_data

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    data, scored = load_network_data(snakemake.input.data), [*map(pd.read_parquet, snakemake.input.scored)]
    choose_penalties(cohort, data, **settings, scored=scored, n_jobs=snakemake.threads)
    write_state(require(cohort, "selection").state["model"], Path(snakemake.output.model))
    write_results(cohort, snakemake.output)
