from svgmrf.workflow.job import job

from svgmrf.tables import read_table
from svgmrf.tl._penalties import score_threshold
from svgmrf.workflow.store import load_network_data

with job(snakemake) as settings:
    data, weights = load_network_data(snakemake.input.data), read_table(snakemake.input.weights)
    scored = score_threshold(data, weights, **settings, n_jobs=snakemake.threads)
    scored.to_parquet(snakemake.output.scored)
