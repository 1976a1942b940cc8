from svgmrf.workflow.job import job

from svgmrf.report.page import write_report
from svgmrf.report.results import results_of_run
from svgmrf.workflow.parts import read_run

with job(snakemake):
    write_report(results_of_run(read_run(snakemake.input)), snakemake.input.figures, snakemake.output.report)
