# A starting point: snakemake --cores 4 --configfile config/config.yaml
# Relative paths count from this file. docs/configuration.md lists every setting and its default.
samples: samples.tsv
output: ../results

# regions:
#   k: 5
#   labels: my_regions.csv
# deconvolution:
#   reference: my_cells.h5ad
#   label: cell_type
