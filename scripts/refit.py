from svgmrf.stages.deltacon import scale_rows
from svgmrf.stages.stability import refit_halves
from svgmrf.tables import write_table
from svgmrf.workflow.job import job
from svgmrf.workflow.models import load_chosen_model
from svgmrf.workflow.store import Networks, load_network_data, save_networks

with job(snakemake) as settings:
    data, replicate = load_network_data(snakemake.input.data), int(snakemake.wildcards.replicate)
    model = load_chosen_model(snakemake.input.model, snakemake.threads)
    halves = refit_halves(
        model,
        data.values,
        data.regions,
        data.positions,
        data.blocks,
        seed=settings["seed"],
        replicate=replicate,
    )
    labels = sorted(set(data.regions.tolist()))
    for precisions, path in zip(halves, snakemake.output.halves, strict=True):
        save_networks(Networks(labels, data.genes.tolist(), precisions), path)
    write_table(scale_rows(labels, replicate=replicate, halves=halves), snakemake.output.scale)
