from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.report.page import write_report
from svgmrf.report.results import open_results

with job(snakemake):
    page = Path(snakemake.output.report)
    write_report(open_results(page.parent), Path(snakemake.input.figures), page)
