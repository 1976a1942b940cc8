from svgmrf.workflow.job import job

from svgmrf.stages.compare import base_network, comparison_warnings, degree_distribution
from svgmrf.stages.deltacon import deltacon_table
from svgmrf.tables import read_table, write_table
from svgmrf.workflow.store import load_networks, save_notes

with job(snakemake):
    [networks] = load_networks(snakemake.input.networks)
    edges, summary = read_table(snakemake.input.edges), read_table(snakemake.input.summary)
    write_table(deltacon_table(networks.precisions, networks.labels), snakemake.output.deltacon)
    write_table(base_network(edges, len(summary)), snakemake.output.base)
    write_table(degree_distribution(edges), snakemake.output.degrees)
    save_notes(snakemake.output.notes, comparison_warnings(edges, summary))
