from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf import tl
from svgmrf.results.networks.graph import write_graphs
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    scores = recall(cohort, snakemake.input.scores[0]) if snakemake.input.scores else None
    tl.explain_edges(cohort, **settings, scores=scores)
    write_graphs(cohort, Path(snakemake.output.graphs))
    write_results(cohort, snakemake.output)
