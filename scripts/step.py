"""Calls the function of `svgmrf.tl` that the rule names."""

import inspect

from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    tool = getattr(tl, settings.pop("tool"))
    threads = {"n_jobs": snakemake.threads} if "n_jobs" in inspect.signature(tool).parameters else {}
    tool(cohort, **settings, **threads)
    write_results(cohort, snakemake.output)
