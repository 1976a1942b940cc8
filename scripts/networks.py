from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.annotated.tables import table
from svgmrf.tables.graphs import write_graphs
from svgmrf.tl import explain_edges
from svgmrf.workflow.parts import read_cohort, write_results

with job(snakemake) as settings:
    cohort = read_cohort(snakemake.input)
    explain_edges(cohort, **settings)
    write_graphs(
        table(cohort, "edges"), table(cohort, "network_summary")["region"], Path(snakemake.output.graphs)
    )
    write_results(cohort, snakemake.output)
