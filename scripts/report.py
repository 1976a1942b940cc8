from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.annotated.folder import remember_run
from svgmrf.report.page import write_report
from svgmrf.report.results import results_of_run
from svgmrf.workflow.layout import read_state
from svgmrf.workflow.parts import read_cohort

with job(snakemake):
    cohort = read_cohort(snakemake.input)
    remember_run(cohort, read_state(Path(snakemake.input.record)))
    write_report(results_of_run(cohort), snakemake.input.figures, snakemake.output.report)
