from svgmrf.workflow.job import job

from svgmrf.experiments.profiles import Size, Trial
from svgmrf.experiments.trial import run_trial
from svgmrf.tables import write_table

with job(snakemake) as settings:
    trial = Trial(settings["method"], Size(*settings["size"]), settings["seed"])
    write_table(run_trial(trial, time_cap=settings["time_cap"]), snakemake.output.table)
