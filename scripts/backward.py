from svgmrf.workflow.job import job

from svgmrf.workflow.models import build_search
from svgmrf.workflow.store import load_network_data

with job(snakemake) as settings:
    data = load_network_data(snakemake.input.data)
    search = build_search(settings["search"], snakemake.input.weights, data, snakemake.threads)
    scored = search.score_nu(
        data.values, data.regions, float(snakemake.wildcards.c_nu), data.positions, data.blocks
    )
    scored.to_parquet(snakemake.output.scored)
