from svgmrf.workflow.job import job

from svgmrf.stages.stability import stability_table
from svgmrf.tables import write_table
from svgmrf.workflow.store import load_networks

with job(snakemake):
    [networks] = load_networks(snakemake.input.networks)
    refits = [refit.precisions for refit in load_networks(*snakemake.input.refits)]
    write_table(
        stability_table(networks.precisions, refits, networks.labels, networks.genes), snakemake.output.table
    )
