from svgmrf.workflow.job import job

import numpy as np
from anndata import read_h5ad

from svgmrf.tables import read_table
from svgmrf.tissue.spots import with_regions
from svgmrf.workflow.store import save_anndata

with job(snakemake):
    cohort, genes = read_h5ad(snakemake.input.cohort), read_table(snakemake.input.genes)
    cohort.obsm["X_pca"] = np.load(snakemake.input.pcs)
    cohort.obsm["X_phate"] = np.load(snakemake.input.embedding)["phate"]
    cohort.var["selected"] = cohort.var_names.isin(genes.loc[genes["selected"], "gene_id"])
    save_anndata(with_regions(cohort, read_table(snakemake.input.spots)), snakemake.output.results)
