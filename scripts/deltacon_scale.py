from svgmrf.workflow.job import job

import pandas as pd

from svgmrf.tables import read_table, write_table

with job(snakemake):
    write_table(pd.concat(map(read_table, snakemake.input)), snakemake.output.table)
