from svgmrf.workflow.job import job

from svgmrf.stages.deconvolve import by_region
from svgmrf.tables import read_table, write_table

with job(snakemake):
    proportions, spots = read_table(snakemake.input.proportions), read_table(snakemake.input.spots)
    write_table(by_region(proportions, spots), snakemake.output.table)
