import json
from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.annotated.folder import remember_run
from svgmrf.report.drawing import draw_figures
from svgmrf.report.results import results_of_run
from svgmrf.workflow.parts import read_cohort
from svgmrf.workflow.results_file import run_record

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    run = json.dumps(run_record(cohort, settings["config"], settings["inputs"]), indent=2, allow_nan=False)
    Path(snakemake.output.record).write_text(run + "\n", encoding="utf-8")
    remember_run(cohort, json.loads(run))
    draw_figures(results_of_run(cohort), snakemake.output.figures, processes=snakemake.threads)
