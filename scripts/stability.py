from svgmrf.workflow.job import job

from svgmrf.stages.compare import fragility_warnings
from svgmrf.stages.stability import stability_table
from svgmrf.tables import write_table
from svgmrf.workflow.store import load_networks, save_notes

with job(snakemake) as settings:
    [networks] = load_networks(snakemake.input.networks)
    refits = [refit.precisions for refit in load_networks(*snakemake.input.refits)]
    table = stability_table(networks.precisions, refits, networks.labels, networks.genes)
    write_table(table, snakemake.output.table)
    save_notes(snakemake.output.notes, fragility_warnings(table, threshold=settings["threshold"]))
