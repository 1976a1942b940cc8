from svgmrf.workflow.job import job

from svgmrf.results.networks.refits.step import half_refits
from svgmrf.tables import write_table
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort
from svgmrf.workflow.store import save_networks

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    data = recall(cohort, snakemake.input.data)
    fits, scale = half_refits(cohort, data, **settings, n_jobs=snakemake.threads)
    save_networks(fits, snakemake.output.halves)
    write_table(scale, snakemake.output.scale)
