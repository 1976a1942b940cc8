from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.tables import write_table
from svgmrf.tl._refits import shuffles
from svgmrf.workflow.state_files import read_state
from svgmrf.workflow.store import load_network_data

with job(snakemake) as settings:
    data, model = load_network_data(snakemake.input.data), read_state(Path(snakemake.input.model))
    write_table(shuffles(data, model, **settings, n_jobs=snakemake.threads), snakemake.output.scale)
