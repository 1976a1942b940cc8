from svgmrf.workflow.job import job

from svgmrf.tl._pairs import search_pairs
from svgmrf.tl._programme_search import search_programmes
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    if settings.pop("enabled"):
        search_programmes(cohort, **settings)
    else:
        search_pairs(cohort, settings["source"], alpha=settings["pairs_alpha"], seed=settings["seed"])
    write_results(cohort, snakemake.output)
