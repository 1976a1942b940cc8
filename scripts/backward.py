from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    data = recall(tl.network_data, cohort, snakemake.input.data)
    scored = tl.choose_penalties(cohort, data, **settings, n_jobs=snakemake.threads)
    assert scored is not None
    scored.to_parquet(snakemake.output.scored)
