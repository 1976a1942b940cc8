"""Calls the function of `svgmrf.tl` that the rule names, with the count scores."""

from dataclasses import replace

from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    scores = replace(recall(tl.count_scores, cohort, snakemake.input.scores), disposable=True)
    getattr(tl, settings.pop("tool"))(cohort, **settings, scores=scores)
    write_results(cohort, snakemake.output)
