from svgmrf.workflow.job import job

from svgmrf.workflow.parts import read_cohort
from svgmrf.workflow.results_file import save_results

with job(snakemake) as settings:
    save_results(read_cohort(snakemake.input), settings, snakemake.output.results)
