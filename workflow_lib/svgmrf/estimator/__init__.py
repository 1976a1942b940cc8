"""The Elem-q estimator and its statistics. Knows arrays only: no files, plots or Snakemake."""
