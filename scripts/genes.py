from pathlib import Path

from svgmrf.workflow.job import job

from anndata import read_h5ad

from svgmrf.inputs.typed.gene_lists import read_gene_list
from svgmrf.stages.genes import select_genes
from svgmrf.stages.own_genes import listed_genes
from svgmrf.tables import write_table
from svgmrf.workflow.store import save_notes

with job(snakemake) as settings:
    cohort, chosen = read_h5ad(snakemake.input.cohort), settings["genes"]
    own_list = chosen.pop("list")
    genes, warnings = select_genes(cohort, **chosen)
    if own_list:
        listed, warnings = listed_genes(cohort.var, read_gene_list(Path(own_list)), own_list)
        genes["selected"] = genes["gene"].isin(listed)
    write_table(genes, snakemake.output.genes)
    save_notes(
        snakemake.output.notes, warnings, significant_genes=int((genes["adjusted_p"] < chosen["alpha"]).sum())
    )
