from svgmrf.workflow.job import job

from svgmrf.tl import coupled_pairs
from svgmrf.tl._programme_search import search_programmes
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    if settings.pop("enabled"):
        search_programmes(cohort, **settings)
    else:
        coupled_pairs(
            cohort, **settings["source"], alpha=settings["pairs_alpha"], random_state=settings["seed"]
        )
    write_results(cohort, snakemake.output)
