from svgmrf.workflow.job import job

from svgmrf.tl._network_data import network_data
from svgmrf.workflow.parts import read_cohort
from svgmrf.workflow.store import save_network_data

with job(snakemake) as settings:
    save_network_data(network_data(read_cohort(snakemake.input), settings), snakemake.output.data)
