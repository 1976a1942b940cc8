from svgmrf.workflow.job import job

import pandas as pd

from svgmrf.stages.deltacon import scale_rows
from svgmrf.stages.stability import refit_shuffled
from svgmrf.tables import write_table
from svgmrf.workflow.models import load_chosen_model
from svgmrf.workflow.store import load_network_data

with job(snakemake) as settings:
    data = load_network_data(snakemake.input.data)
    model = load_chosen_model(snakemake.input.model, snakemake.threads)
    labels, scales = sorted(set(data.regions.tolist())), []
    for replicate in settings["replicates"]:
        shuffled = refit_shuffled(
            model, data.values, data.regions, seed=settings["seed"], replicate=replicate
        )
        scales.append(scale_rows(labels, replicate=replicate, shuffled=shuffled))
    write_table(pd.concat(scales), snakemake.output.scale)
