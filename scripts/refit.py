from svgmrf.workflow.job import job

import pandas as pd

from svgmrf.stages.deltacon import scale_rows
from svgmrf.stages.stability import refit_halves
from svgmrf.tables import write_table
from svgmrf.workflow.models import load_chosen_model
from svgmrf.workflow.store import Networks, load_network_data, save_networks

with job(snakemake) as settings:
    data = load_network_data(snakemake.input.data)
    model = load_chosen_model(snakemake.input.model, snakemake.threads)
    labels, refits, scales = sorted(set(data.regions.tolist())), [], []
    for replicate in settings["replicates"]:
        halves = refit_halves(
            model,
            data.values,
            data.regions,
            data.positions,
            data.blocks,
            seed=settings["seed"],
            replicate=replicate,
        )
        refits += [Networks(labels, data.genes.tolist(), precisions) for precisions in halves]
        scales.append(scale_rows(labels, replicate=replicate, halves=halves))
    save_networks(refits, snakemake.output.halves)
    write_table(pd.concat(scales), snakemake.output.scale)
