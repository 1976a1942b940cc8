from svgmrf.workflow.job import job

from svgmrf.report.drawing import draw_figures
from svgmrf.report.results import results_of_run
from svgmrf.workflow.parts import read_run

with job(snakemake):
    results = results_of_run(read_run(snakemake.input))
    draw_figures(results, snakemake.output.figures, processes=snakemake.threads)
