"""`sv.tl.regions`: regions from the components, or from the user's file of labels."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.config.settings import region_methods
from svgmrf.inputs.user_files.labels import read_labels
from svgmrf.inputs.user_files.outlines import is_outlines, outline_labels
from svgmrf.results.regions.align import Alignment, align_sections
from svgmrf.results.regions.choice import NO_CHOICE, Regions, patient_warnings, usable_labels
from svgmrf.results.regions.components import components, stored_components
from svgmrf.results.regions.embedding import embedding
from svgmrf.results.regions.fields_of_view import (
    FIELDS_DIFFER,
    field_names,
    regions_that_are_fields,
    without_field_steps,
)
from svgmrf.results.regions.mixture import mixture_regions
from svgmrf.results.regions.pam import find_regions
from svgmrf.tables.tsv import as_written
from svgmrf.tissue.spots import display_order

_FEWEST_BY_INDEX = 3


@tool
def regions(
    adata: AnnData,
    *,
    k: int | None = setting("regions.k"),
    k_min: int | None = setting("regions.k_min"),
    k_max: int = setting("regions.k_max"),
    method: str = setting("regions.method"),
    selection: str = setting("regions.selection"),
    labels: str | Path | None = setting("regions.labels"),
    outline_unit: str = setting("distance.outline_unit"),
    min_spots: int = setting("regions.min_spots"),
    smoothing: int | None = setting("regions.smoothing"),
    spatial_weight: float = setting("regions.spatial_weight"),
    refine: bool = setting("regions.refine"),
    exact_spots: int = setting("regions.exact_spots"),
    integration: str = setting("integration.method"),
    components: str = setting("integration.components"),
    variable_genes: int = setting("integration.variable_genes"),
    pcs: int = setting("integration.pcs"),
    embed: bool = True,
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key_added: str = "region",
    random_state: int = setting("seed"),
    copy: bool = False,
) -> AnnData | None:
    """Divide the tissue into regions, or spatial domains.

    Parameters
    ----------
    embed
        Also make the PHATE embedding, which the networks' weights and one figure use. PAM always needs it.

    Returns
    -------
    Adds `obs[key_added]`, `obsm["X_components"]`, `obsm["X_phate"]` and `obsm["aligned"]`, the positions in
    each block's common frame. Where one of these `obsm` is your own, ours gets the prefix `svgmrf_`.
    Also the tables of `sv.get.region_choice` and `sv.get.region_alternatives`.

    Examples
    --------
    >>> sv.tl.regions(adata, k=5)
    >>> sv.pl.regions(adata)
    """
    Step(adata, "regions", key_added).claim("obs", key_added)
    chosen = {
        "method": method,
        "selection": selection,
        "smoothing": smoothing,
        "k": k,
        "k_min": k_min,
        "k_max": k_max,
        "labels": labels,
        "min_spots": min_spots,
        "spatial_weight": spatial_weight,
        "refine": refine,
        "exact_spots": exact_spots,
    }
    settings = {f"regions.{name}": value for name, value in chosen.items()} | {
        "integration.method": integration,
        "integration.components": components,
        "integration.variable_genes": variable_genes,
        "integration.pcs": pcs,
    }
    methods = ensure_embedding(adata, settings, random_state, embed=embed)
    _cluster(
        adata,
        chosen | {name: methods[name] for name in ("method", "selection")} | {"outline_unit": outline_unit},
        {name: value for name, value in settings.items() if name != "regions.labels"},
        seed=random_state,
        key=key_added,
    )
    return None


def _cluster(
    adata: AnnData, chosen: dict[str, Any], settings: dict[str, Any], *, seed: int, key: str = "region"
) -> None:
    """`chosen` is the config's group `regions`, with no `auto` left in it."""
    step = Step(adata, "regions", key)
    # The paper's method puts all of a block into one frame.
    cohort, alignment = step.cohort, aligned(step, split=chosen["method"] != "pam")
    if source := chosen["labels"]:
        if is_outlines(source):
            given, warnings = outline_labels(source, cohort, chosen["outline_unit"])
        else:
            given, warnings = read_labels(source, cohort.obs[["section", "barcode"]].astype(str))
        usable, size_warnings = usable_labels(given, source, min_spots=chosen["min_spots"])
        found = Regions(usable.to_numpy(), NO_CHOICE, warnings + size_warnings)
    else:
        found = _found(step, stored_components(step), alignment.positions, chosen, seed)
    # For the embedding that the networks' weights take.
    step.record.state = {"settings": settings, "seed": seed}
    store_regions(step, found, alignment)


def aligned(step: Step, *, split: bool = True) -> Alignment:
    cohort = step.cohort
    sections, blocks = (cohort.obs[column].to_numpy(str) for column in ("section", "block"))
    return align_sections(cohort.obsm["microns"], sections, blocks, stored_components(step), split=split)


def store_regions(step: Step, found: Regions, alignment: Alignment, *, ordered: bool = False) -> None:
    """Finishes `step`, which is one of `regions`."""
    record, key = step.record, step.record.key
    # The labels stand by themselves: other components do not outdate them.
    record.upstream.clear()
    record.reads = {"obs": ""}
    record.state["own_blocks"] = alignment.own_blocks
    names = display_order(pd.Series(found.labels).dropna())
    step.add("obs", "region", pd.Categorical(found.labels, names, ordered=ordered), key)
    others = (own for own in records.records(step.adata) if own.step == "regions" and own.key != key)
    is_taken = any(own.slots["aligned"][1] in ("aligned", "svgmrf_aligned") for own in others)
    step.add("obsm", "aligned", as_written(alignment.positions), f"{key}_aligned" if is_taken else None)
    step.add_table("region_choice", found.choice)
    maps = {
        f"k_{k}": pd.Categorical(own, display_order(np.unique(own).tolist()))
        for k, own in found.alternatives.items()
    }
    place = None if key == "region" else f"{key}_alternatives"
    step.add("obsm", "region_alternatives", pd.DataFrame(maps, index=step.cohort.obs_names), place)
    step.finish(alignment.warnings + found.warnings, **found.facts)


def _found(step: Step, pcs: np.ndarray, positions: np.ndarray, chosen: dict[str, Any], seed: int) -> Regions:
    cohort = step.cohort
    sections, blocks = (cohort.obs[column].to_numpy(str) for column in ("section", "block"))
    search = {name: chosen[name] for name in ("k", "k_min", "k_max", "min_spots", "refine", "selection")}
    # Only stability can tell whether a tissue has fewer than three regions.
    fewest = 1 if (chosen["method"], chosen["selection"]) == ("mixture", "stability") else _FEWEST_BY_INDEX
    search["k_min"] = chosen["k_min"] or min(fewest, chosen["k_max"])
    fields = field_names(cohort.obs)
    if chosen["method"] == "pam":
        embedded = step.need("embedding")
        phate, smoothed = (embedded.slot(step.adata, name) for name in ("X_phate", "X_smoothed"))
        search |= {name: chosen[name] for name in ("spatial_weight", "exact_spots")}
        found = find_regions(phate, smoothed, positions, sections, blocks, **search, seed=seed)
        found.facts["smoothing"] = embedded.state["smoothing"]
    else:
        microns = cohort.obsm["microns"]
        # The other components are fitted to noise, and would give cuts through it that seem stable.
        n_clear = step.need("components").facts.get("clear_components", len(pcs.T))
        pcs = pcs[:, : n_clear or None]
        kept = pcs if fields is None else without_field_steps(pcs, microns, sections, fields)
        found = mixture_regions(
            kept,
            microns,
            sections,
            **search,
            smoothing=chosen["smoothing"],
            seed=seed,
            totals=cohort.obs["total_counts"].to_numpy(),
            has_pattern=n_clear > 0,
        )
        if field_axes := pcs.shape[1] - kept.shape[1]:
            found.facts["field_axes"] = field_axes
            found.warnings.append(FIELDS_DIFFER)
        if chosen["spatial_weight"] > 0:
            found.warnings.append("regions.spatial_weight did not shape the regions: only `pam` uses it.")
    if fields is not None and (field_of := regions_that_are_fields(found.labels, fields)):
        found.facts["field_regions"] = field_of
        found.warnings.extend(
            f"Region {region} is the field of view {field}, and is likely an artefact of the imaging."
            for region, field in field_of.items()
        )
    found.warnings.extend(patient_warnings(found.labels, cohort.obs))
    return found


def ensure_embedding(
    adata: AnnData, settings: dict[str, Any], seed: int, *, embed: bool = True
) -> dict[str, str]:
    """`settings` are by dotted key. Returns what their `auto` stands for."""
    integration, regions = (
        {key.partition(".")[2]: value for key, value in settings.items() if key.startswith(group)}
        for group in ("integration.", "regions.")
    )
    methods = region_methods({"integration": integration, "regions": regions})
    kept = {name: integration[name] for name in ("variable_genes", "pcs")}
    components(
        adata, **kept, integration=integration["method"], components=methods["components"], random_state=seed
    )
    if embed or methods["method"] == "pam":
        kept = {name: regions[name] for name in ("smoothing", "exact_spots")}
        embedding(adata, **kept, method=methods["method"], random_state=seed)
    return methods
