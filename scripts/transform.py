from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.matrices import keep
from svgmrf.workflow.parts import read_cohort

with job(snakemake) as settings:
    keep(tl.network_data, read_cohort(snakemake.input), settings, snakemake.output.data)
