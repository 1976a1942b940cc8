"""The annotations that stages need, from an AnnData as `sv.read`, scanpy or squidpy left it."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.errors import InputError
from svgmrf.inputs.core.merged import Split
from svgmrf.inputs.platforms import in_memory
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.file_names import file_stems

_NAMES = ["section", "block", "library_id", "barcode"]
_ONLY_SECTION = "section"


def own_annotations(
    adata: AnnData, library_key: str | None, unit_um: float | None, *, is_ours: bool
) -> AnnData:
    """The same rows and columns, in the same order, with no X. `uns` has spatial, facts and warnings."""
    read = records.lookup(adata, "read") if is_ours else None
    obs = adata.obs.copy()
    warnings: list[str] = []
    shared_places = read is not None
    is_named = read is not None and set(_NAMES) <= set(obs)
    if not is_named or library_key not in (None, "section", "library_id"):
        split = in_memory.split(adata, library_key)
        warnings, shared_places = _split_warnings(split, library_key), split.shared_places
        sections = split.groups.values() if split.key else np.full(len(obs), _ONLY_SECTION, object)
        obs = _named(obs, sections, obs["barcode"] if is_named else obs.index)
    _refuse_repeats(obs)

    if read is not None and {"symbol", "gene"} <= set(adata.var) and adata.var_names.is_unique:
        var, species = adata.var[["symbol", "gene"]].astype(str), read.facts["species"]
    else:
        var, species, gene_warnings = _genes(adata.var)
        warnings += gene_warnings
        if gene_warnings:
            # Earlier totals hold the counts of what is no gene.
            obs = obs.drop(columns=["total_counts", "detected_genes"], errors="ignore")

    if read is not None and "microns" in adata.obsm and unit_um is None:
        microns = np.asarray(adata.obsm["microns"])
        facts = {"pitch_um": read.facts["pitch_um"], "single_cells": read.facts.get("single_cells", False)}
    else:
        names = obs["section"] if obs["section"].nunique() > 1 else None
        placed = in_memory.placement(adata, names, unit_um, shared_places=shared_places)
        microns, facts = placed.microns, {"pitch_um": placed.pitch_um, "single_cells": placed.single_cells}
        warnings += placed.warnings
        if placed.cell_area_um2 is not None:
            obs["cell_area_um2"] = placed.cell_area_um2
    if "in_tissue" in obs and (
        outside := int(obs["in_tissue"].astype(str).isin(["0", "0.0", "False"]).sum())
    ):
        warnings.append(
            f"{outside:,} spots have in_tissue = 0, and are analysed. Subset the AnnData to drop them."
        )

    is_placed = read is not None and "spatial" in adata.obsm
    spatial = np.asarray(adata.obsm["spatial"], dtype=float) if is_placed else in_memory.positions(adata)
    return AnnData(
        obs=obs,
        var=var,
        obsm={"spatial": spatial, "microns": microns},
        uns={"spatial": _images(adata, obs), "facts": {"species": species, **facts}, "warnings": warnings},
    )


def _split_warnings(split: Split, library_key: str | None) -> list[str]:
    if split.key is None:
        return split.warnings
    if library_key is not None and column_key(library_key) == column_key(split.key):
        return []
    return [f'obs[{split.key!r}] was taken for the sections. `library_key=` names another column, or "none".']


def _named(obs: pd.DataFrame, sections: np.ndarray, barcodes: Any) -> pd.DataFrame:
    """Nothing says which sections are adjacent, so each is its own block."""
    names = pd.Categorical(sections)
    stems = names.rename_categories(file_stems(names.categories))
    obs = obs.assign(section=names, block=names, library_id=stems, barcode=np.asarray(barcodes, dtype=object))
    if not obs.index.is_unique:
        obs.index = pd.Index(obs["library_id"].astype(str) + ":" + obs["barcode"]).rename(None)
    return obs


def _refuse_repeats(obs: pd.DataFrame) -> None:
    if not obs.index.is_unique:
        raise InputError(
            "adata",
            f"a section has several spots named {listing(obs['barcode'][obs.index.duplicated()][:1])}.",
            "If they are different spots, call `adata.obs_names_make_unique()`. Otherwise keep each once.",
        )


def _genes(given: pd.DataFrame) -> tuple[pd.DataFrame, str, list[str]]:
    table, species, _ = in_memory.gene_names(given)
    warnings = []
    if not table["usable"].all():
        others = table["symbol"][~table["usable"]]
        warnings.append(
            f"{len(others):,} features are control probes or not gene expression, such as "
            f"{listing(others, 3)}. Their counts are not used."
        )
    ids = table["gene_id"] if table["gene_id"].is_unique else table["gene"]
    return table[["symbol", "gene"]].set_axis(ids.to_numpy()), species, warnings


def _images(adata: AnnData, obs: pd.DataFrame) -> dict[str, Any]:
    images = {}
    for library_id, rows in obs.groupby("library_id", observed=True).indices.items():
        if image := in_memory.section_image(adata, rows):
            images[str(library_id)] = {
                "images": {"lowres": image.rgb},
                "scalefactors": {"tissue_lowres_scalef": image.scale},
            }
    return images
