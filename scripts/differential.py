from functools import partial

from svgmrf.workflow.job import job

import pandas as pd
from anndata import read_h5ad

from svgmrf.stages.compare import no_difference_warnings
from svgmrf.stages.differential import compare_regions
from svgmrf.stages.transform import transform
from svgmrf.tables import read_table, write_table
from svgmrf.tissue.spots import with_regions
from svgmrf.workflow.store import load_networks, save_notes

with job(snakemake) as settings:
    spots, [networks] = read_table(snakemake.input.spots), load_networks(snakemake.input.networks)
    cohort = with_regions(read_h5ad(snakemake.input.cohort), spots)
    table, warnings = compare_regions(
        networks.precisions,
        networks.labels,
        cohort.X[:, pd.Index(cohort.var["gene"].astype(str)).get_indexer(networks.genes)],
        cohort.obs["total_counts"].to_numpy(),
        cohort.obs["region"].to_numpy(str),
        cohort.obs["section"].to_numpy(str),
        spots[["x_um", "y_um"]].to_numpy(float),
        networks.genes,
        partial(transform, **settings["transform"]),
        seed=settings["seed"],
        threads=snakemake.threads,
        frames=spots["block"].to_numpy(str),
    )
    write_table(table, snakemake.output.table)
    save_notes(snakemake.output.notes, warnings + no_difference_warnings(table, alpha=settings["alpha"]))
