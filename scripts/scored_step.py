"""Calls the function of `svgmrf.tl` that the rule names, with the count scores."""

from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    getattr(tl, settings.pop("tool"))(
        cohort, **settings, scores=recall(tl.count_scores, cohort, snakemake.input.scores)
    )
    write_results(cohort, snakemake.output)
