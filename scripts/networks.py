from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf import get, tl
from svgmrf.tables.graphs import write_graphs
from svgmrf.workflow.matrices import recall
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    scores = recall(cohort, snakemake.input.scores[0]) if snakemake.input.scores else None
    tl.explain_edges(cohort, **settings, scores=scores)
    write_graphs(get.edges(cohort), get.network_summary(cohort)["region"], Path(snakemake.output.graphs))
    write_results(cohort, snakemake.output)
