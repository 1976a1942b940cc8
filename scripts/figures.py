from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.report.figures import draw_figures
from svgmrf.report.results import load_results

with job(snakemake) as settings:
    folder = Path(snakemake.output.figures)
    folder.mkdir()
    draw_figures(load_results(folder.parent, set(settings["tables"])), folder)
