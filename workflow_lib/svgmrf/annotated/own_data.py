"""The annotations and the counts that stages need, from an AnnData as `sv.read`, scanpy or squidpy left it.

The reader of files finds them. Here no row or column is dropped or moved.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated import records
from svgmrf.annotated.records import Record
from svgmrf.errors import InputError
from svgmrf.inputs.core.contents import Contents, in_memory
from svgmrf.inputs.core.counts import stacked
from svgmrf.inputs.core.genes import gene_names
from svgmrf.inputs.core.groups import as_groups, refines
from svgmrf.inputs.core.headings import may_name_sections
from svgmrf.inputs.core.layers import SAMPLED_ROWS, check_filled, choose_layer, read_counts
from svgmrf.inputs.core.locate import SectionSource
from svgmrf.inputs.core.merged import split_by
from svgmrf.inputs.core.positions import find_positions
from svgmrf.inputs.files import ChoiceError
from svgmrf.inputs.platforms.h5ad import Layout, organism, place, read_layout, section_image
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.file_names import file_stems
from svgmrf.support.section_warnings import one_for_each_cause

_NAMES = ["section", "block", "library_id", "barcode"]
_ROWS_AT_ONCE = 20_000


@contextmanager
def _in_notebook() -> Iterator[None]:
    try:
        yield
    except ChoiceError as error:
        raise InputError(error.source, error.cause, error.in_notebook) from None


@_in_notebook()
def own_annotations(
    adata: AnnData, library_key: str | None, unit_um: float | None, *, is_ours: bool
) -> AnnData:
    """The same rows and columns, in the same order, with no X. `uns` has spatial, facts and warnings."""
    read = records.lookup(adata, "read") if is_ours else None
    contents, obs, warnings = in_memory(adata), adata.obs.copy(), []
    choices = SectionSource(contents.path, unit_um=unit_um, section_key=library_key)
    layout = None
    is_as_read = (
        read and library_key in (None, "section", "library_id") and not _has_other_sections(obs, read)
    )
    if not is_as_read:
        layout = read_layout(
            contents, replace(choices, section_key=None if read and library_key in _NAMES else library_key)
        )
        key = layout.split.key
        if key is None:
            warnings += layout.split.warnings
        elif column_key(key) != column_key(library_key or ""):
            warnings.append(
                f'obs[{key!r}] was taken for the sections. `library_key=` names another column, or "none".'
            )
        obs = _named(obs, layout.split.sections, obs["barcode"] if read and "barcode" in obs else obs.index)
    elif unit_um or not {"spatial", "microns"} <= set(adata.obsm):
        split = split_by(contents.path, obs, "section")._replace(shared_places=True)
        layout = Layout(find_positions(contents, None, split.sections.codes), split)
    if not obs.index.is_unique:
        raise InputError(
            "adata",
            f"a section has several spots named {listing(obs['barcode'][obs.index.duplicated()][:1])}.",
            "If they are different spots, call `adata.obs_names_make_unique()`. Otherwise keep each once.",
        )

    if (
        read is not None
        and {"symbol", "gene"} <= set(adata.var)
        and adata.var.get("gene_ids", adata.var_names).is_unique
    ):
        var, species = adata.var[["symbol", "gene"]].astype(str), read.facts["species"]
        var = var.set_axis(adata.var.get("gene_ids", var.index).to_numpy())
        usable = np.ones(len(var), bool)
    else:
        var, usable, species = gene_names(contents.path, adata.var, contents.raw_var, organism(contents))
    if not usable.all():
        warnings.append(
            f"{(~usable).sum():,} features are control probes or not gene expression, such as "
            f"{listing(var['symbol'][~usable], 3)}. Their counts are not used."
        )
        # Earlier totals hold the counts of what is no gene.
        obs = obs.drop(columns=["total_counts", "detected_genes"], errors="ignore")
    # What a file listed says nothing of sections that were joined to it, or found within it, since.
    if "listed" in adata.var and adata.var["listed"].dtype == bool and (is_as_read or not read):
        var["listed"] = adata.var["listed"].to_numpy()

    if layout is None:
        assert read
        obsm = {name: np.asarray(adata.obsm[name], dtype=float) for name in ("spatial", "microns")}
        facts = {"pitch_um": read.facts["pitch_um"], "single_cells": read.facts.get("single_cells", False)}
    else:
        obsm, facts = _placed(contents, layout, choices, obs, warnings)
    images = {
        str(name): {"images": {"lowres": image.rgb}, "scalefactors": {"tissue_lowres_scalef": image.scale}}
        for name, rows in obs.groupby("library_id", observed=True).indices.items()
        if (image := section_image(contents, rows, quickly=True))
    }
    uns = {"spatial": images, "facts": {"species": species, **facts}, "warnings": warnings, "usable": usable}
    return AnnData(obs=obs, var=var, obsm=obsm, uns=uns)


@_in_notebook()
def own_counts(adata: AnnData, layer: str | None, annotations: AnnData | None = None) -> Any:
    """As CSR of integers, or still on disk. With `annotations`, proteins and control probes have none."""
    contents, rows = in_memory(adata), np.arange(adata.n_obs)
    # What `sv.read` has accepted is not doubted again.
    is_settled = list(contents.matrices) == ["X"] and records.lookup(adata, "read")
    name = layer or "X" if is_settled and layer in (None, "X") else choose_layer(contents, rows, layer)
    if name != "X" and not layer:
        logging.getLogger(__name__).info("Taking the counts from %s", name)
    counts = contents.matrices[name]
    if name == "X" and (hasattr(counts, "to_memory") or hasattr(counts, "file")):
        read_counts(contents, name, rows[:SAMPLED_ROWS])
    else:
        counts = read_counts(contents, name, rows)
        sections = "" if annotations is None else annotations.obs["section"].array
        check_filled(contents, name, counts, pd.Series(sections, rows), is_named=bool(layer))
    if counts.shape[1] != adata.n_vars or (name == "raw" and name not in adata.layers):
        counts = _with_own_genes(adata, counts)
    if annotations is None or annotations.uns["usable"].all():
        return counts
    genes = sparse.diags(annotations.uns["usable"].astype(np.int32), dtype=np.int32, format="csr")
    chunks = (sparse.csr_matrix(counts[top : top + _ROWS_AT_ONCE]) @ genes for top in rows[::_ROWS_AT_ONCE])
    return stacked(contents.path, (chunk.sorted_indices() for chunk in chunks), adata.n_vars)


def _has_other_sections(obs: pd.DataFrame, read: Record) -> bool:
    """Whether it has since been joined to another, or has got a column that divides a section."""
    if not set(_NAMES) <= set(obs) or len(obs) > read.state.get("spots", len(obs)):
        return True
    seen = set(read.state.get("columns", obs)) - {"library_id", "patient", "condition"}
    new = [name for name in map(str, obs) if name not in seen and may_name_sections(name)]
    sections = as_groups(obs["section"]).codes
    return not obs.index.is_unique or not all(refines(sections, as_groups(obs[name]).codes) for name in new)


def _named(obs: pd.DataFrame, sections: pd.Categorical, barcodes: Any) -> pd.DataFrame:
    """Nothing says which sections are adjacent, so each is its own block."""
    names = sections.rename_categories({"": "section"})
    stems = names.rename_categories(file_stems(names.categories))
    obs = obs.assign(section=names, block=names, library_id=stems, barcode=np.asarray(barcodes, dtype=object))
    if not obs.index.is_unique:
        obs.index = pd.Index(obs["library_id"].astype(str) + ":" + obs["barcode"]).rename(None)
    return obs


def _placed(
    contents: Contents, layout: Layout, choices: SectionSource, obs: pd.DataFrame, warnings: list[str]
) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """`obsm` and the facts. `obs` gains the cells' areas, and `warnings` those of the sections."""
    microns, areas = np.zeros((len(obs), 2)), np.full(len(obs), np.nan)
    found, said = [], {}
    for name in layout.split.sections.categories:
        rows = layout.split.rows_of(contents.path, name)
        spots, geometry, own = place(contents, layout, rows, choices)
        microns[rows], areas[rows] = geometry.microns, spots.get("cell_area_um2", np.nan)
        found.append(geometry)
        said[name] = [*own, *geometry.warnings]
    if not np.isnan(areas).all():
        obs["cell_area_um2"] = areas
    warnings += one_for_each_cause(said) if len(said) > 1 else said[name]
    return {"spatial": layout.coordinates.xy, "microns": microns}, {
        "pitch_um": max(geometry.pitch_um for geometry in found),
        "single_cells": any(geometry.single_cells for geometry in found),
    }


def _with_own_genes(adata: AnnData, counts: sparse.csr_matrix) -> sparse.csr_matrix:
    names = adata.raw.var_names
    if names.equals(adata.var_names):
        return counts
    if not names.is_unique or not adata.var_names.isin(names).all():
        raise InputError("adata.raw", "its genes do not match `adata.var_names`.", "Use `sv.read(adata)`.")
    return counts[:, names.get_indexer(adata.var_names)].sorted_indices()
