"""Calls the function of `svgmrf.tl` that the rule names, with the count scores."""

from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.results.count_scores import CountScores
from svgmrf.workflow.parts import read_cohort, write_results
from svgmrf.workflow.store import (
    load_fields,
)

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    getattr(tl, settings.pop("tool"))(
        cohort, **settings, scores=load_fields(CountScores, snakemake.input.scores)
    )
    write_results(cohort, snakemake.output)
