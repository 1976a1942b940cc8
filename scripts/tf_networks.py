from svgmrf.workflow.job import job

from svgmrf.stages.tf_networks import tf_networks
from svgmrf.tables import read_table, write_table

with job(snakemake) as settings:
    edges, factors = read_table(snakemake.input.edges), set(read_table(snakemake.input.factors)["gene"])
    write_table(
        tf_networks(edges, factors, n_edges=settings["n_edges"], seed=settings["seed"]),
        snakemake.output.table,
    )
