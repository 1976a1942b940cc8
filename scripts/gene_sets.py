from svgmrf.workflow.job import job

from svgmrf.inputs.enrichr import enrichr_gene_sets, save_library

with job(snakemake):
    save_library(enrichr_gene_sets(snakemake.wildcards.library), snakemake.output.gene_sets)
