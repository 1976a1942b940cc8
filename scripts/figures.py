from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.report.drawing import draw_figures
from svgmrf.report.results import open_results

with job(snakemake):
    folder = Path(snakemake.output.figures)
    draw_figures(open_results(folder.parent), folder, processes=snakemake.threads)
