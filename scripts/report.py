from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.report.page import write_report
from svgmrf.report.results import load_results

with job(snakemake) as settings:
    page = Path(snakemake.output.report)
    write_report(load_results(page.parent, set(settings["tables"])), Path(snakemake.input.figures), page)
