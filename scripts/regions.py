from pathlib import Path

from svgmrf.workflow.job import job

import numpy as np
from anndata import read_h5ad

from svgmrf.inputs.typed.labels import read_labels
from svgmrf.stages.align import align_sections
from svgmrf.stages.own_regions import NO_CHOICE, usable_labels
from svgmrf.stages.regions import find_regions
from svgmrf.tables import write_table
from svgmrf.tissue.spots import spot_table
from svgmrf.workflow.store import save_notes

with job(snakemake) as settings:
    cohort = read_h5ad(snakemake.input.cohort, backed="r")
    sections, blocks = (cohort.obs[column].to_numpy(str) for column in ("section", "block"))
    positions, warnings = align_sections(
        cohort.obsm["microns"], sections, blocks, np.load(snakemake.input.pcs)
    )
    chosen = settings["regions"]
    if chosen["labels"]:
        path = Path(chosen["labels"])
        given, read_warnings = read_labels(path, cohort.obs[["section", "barcode"]].astype(str))
        usable, size_warnings = usable_labels(given, path, min_spots=chosen["min_spots"])
        labels, choice = usable.to_numpy(), NO_CHOICE
        warnings += read_warnings + size_warnings
    else:
        embedding = np.load(snakemake.input.embedding)
        search = {key: value for key, value in chosen.items() if key not in ("labels", "smoothing")}
        found = find_regions(
            embedding["phate"],
            embedding["smoothed"],
            positions,
            sections,
            blocks,
            **search,
            seed=settings["seed"],
        )
        labels, choice = found.labels, found.choice
        warnings += found.warnings
    write_table(spot_table(cohort.obs, positions, labels), snakemake.output.spots)
    write_table(choice, snakemake.output.choice)
    save_notes(snakemake.output.notes, warnings)
