from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.results.networks.links.graphs import write_link_graphs
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    tl.signals(cohort, pairs=settings["pairs"], species=settings["species"])
    write_link_graphs(cohort, Path(snakemake.output.graphs))
    write_results(cohort, snakemake.output)
