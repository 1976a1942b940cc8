from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.tables import write_table
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    data = recall(tl.network_data, cohort, snakemake.input.data)
    scale = tl.shuffled_refits(cohort, data, **settings, n_jobs=snakemake.threads)
    write_table(scale, snakemake.output.scale)
