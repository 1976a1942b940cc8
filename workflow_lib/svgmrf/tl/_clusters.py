"""Regions from the components, or from the user's file of labels."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.inputs.user_files.labels import read_labels
from svgmrf.stages.align import align_sections
from svgmrf.stages.own_regions import NO_CHOICE, usable_labels
from svgmrf.stages.regions import Regions, find_regions, mixture_regions
from svgmrf.stages.regions.doubts import patient_warnings
from svgmrf.tables.tsv import as_written
from svgmrf.tissue.spots import display_order


def cluster(adata: AnnData, chosen: dict[str, Any], *, seed: int, key: str = "region") -> None:
    """`chosen` is the config's group `regions`, with no `auto` left in it."""
    step = Step(adata, "regions", key)
    cohort, pcs = step.cohort, step.need("components").slot(adata, "X_pca")
    sections, blocks = (cohort.obs[column].to_numpy(str) for column in ("section", "block"))
    positions, warnings = align_sections(cohort.obsm["microns"], sections, blocks, pcs)
    alternatives: dict[int, np.ndarray] = {}
    if chosen["labels"]:
        path = Path(chosen["labels"])
        given, read_warnings = read_labels(path, cohort.obs[["section", "barcode"]].astype(str))
        usable, size_warnings = usable_labels(given, path, min_spots=chosen["min_spots"])
        labels, choice = usable.to_numpy(), NO_CHOICE
        warnings += read_warnings + size_warnings
    else:
        found = _found(step, pcs, positions, chosen, seed)
        labels, choice, alternatives = found.labels, found.choice, found.alternatives
        warnings += found.warnings
    # The labels stand by themselves: other components do not outdate them.
    step.record.upstream.clear()
    step.record.reads = {"obs": ""}
    step.add("obs", "region", pd.Categorical(labels, display_order(pd.Series(labels).dropna())), key)
    step.add("obsm", "aligned", as_written(positions))
    step.add_table("region_choice", choice)
    maps = {
        f"k_{k}": pd.Categorical(own, display_order(np.unique(own).tolist()))
        for k, own in alternatives.items()
    }
    place = None if key == "region" else f"{key}_alternatives"
    step.add("obsm", "region_alternatives", pd.DataFrame(maps, index=cohort.obs_names), place)
    step.finish(warnings)


def _found(step: Step, pcs: np.ndarray, positions: np.ndarray, chosen: dict[str, Any], seed: int) -> Regions:
    cohort = step.cohort
    sections, blocks = (cohort.obs[column].to_numpy(str) for column in ("section", "block"))
    search = {name: chosen[name] for name in ("k", "k_min", "k_max", "min_spots", "refine", "selection")}
    if chosen["method"] == "pam":
        embedded = step.need("embedding")
        phate, smoothed = (embedded.slot(step.adata, name) for name in ("X_phate", "X_smoothed"))
        search |= {name: chosen[name] for name in ("spatial_weight", "exact_spots")}
        found = find_regions(phate, smoothed, positions, sections, blocks, **search, seed=seed)
    else:
        microns = cohort.obsm["microns"]
        found = mixture_regions(pcs, microns, sections, **search, smoothing=chosen["smoothing"], seed=seed)
        if chosen["spatial_weight"] > 0:
            found.warnings.append("regions.spatial_weight did not shape the regions: only `pam` uses it.")
    found.warnings.extend(patient_warnings(found.labels, cohort.obs))
    return found
