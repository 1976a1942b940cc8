from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    data = recall(tl.network_data, cohort, snakemake.input.data)
    tl.fit_networks(cohort, data, **settings, n_jobs=snakemake.threads)
    write_results(cohort, snakemake.output)
