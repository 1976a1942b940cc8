"""Regions from the embedding, or from the user's file of labels."""

from pathlib import Path
from typing import Any

import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.inputs.typed.labels import read_labels
from svgmrf.stages.align import align_sections
from svgmrf.stages.own_regions import NO_CHOICE, usable_labels
from svgmrf.stages.regions import find_regions
from svgmrf.tables.tsv import as_written
from svgmrf.tissue.spots import display_order


def cluster(adata: AnnData, chosen: dict[str, Any], *, seed: int, key: str = "region") -> None:
    """`chosen` is the config's group `regions`."""
    step = Step(adata, "regions", key)
    cohort, pcs = step.cohort, step.need("components").slot(adata, "X_pca")
    sections, blocks = (cohort.obs[column].to_numpy(str) for column in ("section", "block"))
    positions, warnings = align_sections(cohort.obsm["microns"], sections, blocks, pcs)
    if chosen["labels"]:
        path = Path(chosen["labels"])
        given, read_warnings = read_labels(path, cohort.obs[["section", "barcode"]].astype(str))
        usable, size_warnings = usable_labels(given, path, min_spots=chosen["min_spots"])
        labels, choice = usable.to_numpy(), NO_CHOICE
        warnings += read_warnings + size_warnings
    else:
        embedded = step.need("embedding")
        unused = ("labels", "smoothing", "method", "selection")
        found = find_regions(
            embedded.slot(adata, "X_phate"),
            embedded.slot(adata, "X_smoothed"),
            positions,
            sections,
            blocks,
            **{name: value for name, value in chosen.items() if name not in unused},
            seed=seed,
        )
        labels, choice = found.labels, found.choice
        warnings += found.warnings
    # The labels stand by themselves: other components do not outdate them.
    step.record.upstream.clear()
    step.record.reads = {"obs": ""}
    step.add("obs", "region", pd.Categorical(labels, display_order(pd.Series(labels).dropna())), key)
    step.add("obsm", "aligned", as_written(positions))
    step.add_table("region_choice", choice)
    step.finish(warnings)
