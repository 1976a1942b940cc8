from svgmrf.workflow.job import job

import pandas as pd

from svgmrf.tables import write_table
from svgmrf.workflow.models import build_search, save_chosen_model
from svgmrf.workflow.store import load_network_data, save_notes

with job(snakemake) as settings:
    data = load_network_data(snakemake.input.data)
    search = build_search(settings["search"], snakemake.input.weights, data, snakemake.threads)
    parts = [pd.read_parquet(path) for path in snakemake.input.scored]
    scored = pd.concat(parts, ignore_index=True) if parts else None
    search.select(data.values, data.regions, data.positions, data.blocks, scored=scored)
    write_table(search.selection_, snakemake.output.selection)
    save_chosen_model(search, snakemake.output.model)
    explained = search.selection_.loc[search.selection_["chosen"], "explained"].item()
    save_notes(
        snakemake.output.notes,
        search.warnings_,
        mu=search.mu_,
        gamma=search.gamma_,
        explained=None if pd.isna(explained) else explained,
    )
