from svgmrf.workflow.job import job

from svgmrf.results.networks.refits.step import shuffled_refits
from svgmrf.tables import write_table
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    data = recall(cohort, snakemake.input.data)
    scale = shuffled_refits(cohort, data, **settings, n_jobs=snakemake.threads)
    write_table(scale, snakemake.output.scale)
