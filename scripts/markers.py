from svgmrf.workflow.job import job

from anndata import read_h5ad

from svgmrf.stages.markers import region_markers
from svgmrf.tables import read_table, write_table
from svgmrf.tissue.spots import with_regions

with job(snakemake):
    cohort = with_regions(read_h5ad(snakemake.input.cohort), read_table(snakemake.input.spots))
    write_table(region_markers(cohort, cohort.obs["region"].to_numpy(str)), snakemake.output.markers)
