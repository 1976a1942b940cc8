from svgmrf.stages.deltacon import scale_rows
from svgmrf.stages.stability import refit_shuffled
from svgmrf.tables import write_table
from svgmrf.workflow.job import job
from svgmrf.workflow.models import load_chosen_model
from svgmrf.workflow.store import load_network_data

with job(snakemake) as settings:
    data, replicate = load_network_data(snakemake.input.data), int(snakemake.wildcards.replicate)
    model = load_chosen_model(snakemake.input.model, snakemake.threads)
    shuffled = refit_shuffled(model, data.values, data.regions, seed=settings["seed"], replicate=replicate)
    labels = sorted(set(data.regions.tolist()))
    write_table(scale_rows(labels, replicate=replicate, shuffled=shuffled), snakemake.output.scale)
