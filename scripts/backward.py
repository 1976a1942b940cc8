from svgmrf.workflow.job import job

from svgmrf.results.networks.penalties import choose_penalties
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    data = recall(cohort, snakemake.input.data)
    scored = choose_penalties(cohort, data, **settings, n_jobs=snakemake.threads)
    assert scored is not None
    scored.to_parquet(snakemake.output.scored)
