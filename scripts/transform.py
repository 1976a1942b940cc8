from svgmrf.workflow.job import job

from anndata import read_h5ad

from svgmrf.stages.transform import transform
from svgmrf.tables import read_table
from svgmrf.tissue.spots import with_regions
from svgmrf.workflow.store import NetworkData, save_network_data

with job(snakemake) as settings:
    spots, genes = read_table(snakemake.input.spots), read_table(snakemake.input.genes)
    cohort = with_regions(read_h5ad(snakemake.input.cohort), spots)
    # With no spatial gene, one gene alone stands in: it has no pair, so every later step sees empty networks.
    kept = genes[genes["selected"]] if genes["selected"].any() else genes.head(1)
    columns = cohort.var_names.isin(kept["gene_id"])
    regions, sections, blocks = (spots[column].to_numpy(str) for column in ("region", "section", "block"))
    totals = cohort.obs["total_counts"].to_numpy()
    values = transform(cohort.X[:, columns], totals, regions, sections, **settings["transform"])
    names = cohort.var["gene"].to_numpy(str)[columns]
    positions = spots[["x_um", "y_um"]].to_numpy(float)
    save_network_data(NetworkData(values, names, regions, blocks, positions), snakemake.output.data)
