from svgmrf.workflow.job import job

from svgmrf.results.carried.saving import save_programmes
from svgmrf.workflow.parts import read_cohort

with job(snakemake):
    save_programmes(read_cohort(snakemake.input), snakemake.output.file)
