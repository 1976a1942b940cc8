"""The rules for an .h5ad, applied to an AnnData in memory. No row or column is dropped or moved."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.errors import InputError
from svgmrf.inputs.core.elements import ATTRIBUTES, Annotation
from svgmrf.inputs.core.genes import species_of, texts, usable_features, var_features
from svgmrf.inputs.core.image import TissueImage, image_from_array, positive_numbers
from svgmrf.inputs.core.layout import (
    Coordinates,
    check_flat,
    find_coordinates,
    is_position_key,
    position_columns,
)
from svgmrf.inputs.core.merged import Split, choose_split, split_by
from svgmrf.inputs.core.microns import bin_size, cell_areas, measure, stated_scale
from svgmrf.inputs.core.stores import Coded
from svgmrf.inputs.files import ChoiceError
from svgmrf.inputs.platforms.h5ad import own_library, spot_positions
from svgmrf.support.section_warnings import one_for_each_cause

_SOURCE = "adata"
_IMAGE_SIDE = 600


class Placement(NamedTuple):
    microns: np.ndarray
    pitch_um: float
    single_cells: bool
    cell_area_um2: np.ndarray | None
    warnings: list[str]


class GeneNames(NamedTuple):
    """`var` has gene_id, symbol, gene (distinct) and `usable`, which is false for all that is no gene."""

    var: pd.DataFrame
    species: str
    warnings: list[str]


@contextmanager
def _in_notebook() -> Iterator[None]:
    try:
        yield
    except ChoiceError as error:
        raise InputError(error.source, error.cause, error.in_notebook) from None


@_in_notebook()
def split(adata: AnnData, library_key: str | None) -> Split:
    coordinates = _coordinates(adata)
    annotation = Annotation.of(adata.uns.get(ATTRIBUTES, {}))
    return choose_split(
        _SOURCE,
        texts(adata.obs_names),
        coded_columns(adata.obs),
        coordinates.xy,
        library_key,
        libraries=list(_libraries(adata)),
        elements=annotation and annotation.region_key,
        on_slide=coordinates.on_slide,
    )


def section_column(adata: AnnData, library_key: str | None = None) -> tuple[str | None, list[str]]:
    """The column of obs that tells the sections apart, or None for one section, and warnings."""
    found = split(adata, library_key)
    return found.key, found.warnings


def section_names(adata: AnnData, key: str) -> np.ndarray:
    return split_by(_SOURCE, coded_columns(adata.obs), key).groups.values()


def positions(adata: AnnData) -> np.ndarray:
    """(x, y) in the AnnData's own unit."""
    return _coordinates(adata).xy


def section_image(adata: AnnData, rows: np.ndarray) -> TissueImage | None:
    """The image in uns["spatial"] of the section that has these `rows`."""
    libraries = _libraries(adata)
    name = own_library(libraries, adata.obs.iloc[rows], merged=len(rows) < adata.n_obs) if libraries else None
    library = libraries[name] if name else {}
    factors = positive_numbers(library.get("scalefactors", {}))
    for size in ("lowres", "hires"):
        array, scale = library.get("images", {}).get(size), factors.get(f"tissue_{size}_scalef")
        if isinstance(array, np.ndarray) and array.ndim > 1 and scale:
            if array.dtype == np.uint8 and array.shape[2:] == (3,) and size == "lowres":
                return TissueImage(array, scale)
            # Every step asks for this, so a large image is thinned before it is converted.
            step = max(array.shape[:2]) // _IMAGE_SIDE or 1
            return image_from_array(Path(_SOURCE), array[::step, ::step], scale / step)
    return None


@_in_notebook()
def placement(
    adata: AnnData, sections: Any = None, unit_um: float | None = None, *, shared_places: bool = False
) -> Placement:
    """Each row's position in microns, within its own section. `sections` has a name for each row."""
    names = np.full(adata.n_obs, "", dtype=object) if sections is None else np.asarray(sections).astype(str)
    coordinates, libraries = _coordinates(adata), _libraries(adata)
    microns, areas = np.zeros((adata.n_obs, 2)), np.full(adata.n_obs, np.nan)
    found, warnings = [], {}
    for name, rows in pd.Series(names).groupby(names).indices.items():
        obs, own = adata.obs.iloc[rows], coordinates.rows(rows)
        library = own_library(libraries, obs, merged=len(rows) < adata.n_obs)
        factors = positive_numbers(libraries[library].get("scalefactors", {})) if library else {}
        scale = stated_scale(own, obs, adata.uns, factors, unit_um)._replace(shared_places=shared_places)
        geometry = measure(
            _SOURCE,
            spot_positions(_SOURCE, obs.drop(columns="in_tissue", errors="ignore"), own),
            bin_size(_SOURCE, None, factors, str(obs.index[0])),
            scale,
            np.asarray(adata.obsm["microns"])[rows] if "microns" in adata.obsm else None,
        )
        microns[rows] = geometry.microns
        if geometry.single_cells and (own_areas := cell_areas(obs, geometry.unit_um)) is not None:
            areas[rows] = own_areas
        found.append(geometry)
        warnings[str(name)] = [*own.warnings, *check_flat(_SOURCE, own), *geometry.warnings]
    return Placement(
        microns,
        max(geometry.pitch_um for geometry in found),
        any(geometry.single_cells for geometry in found),
        None if np.isnan(areas).all() else areas,
        warnings[""] if sections is None else one_for_each_cause(warnings),
    )


@_in_notebook()
def gene_names(var: pd.DataFrame, genome: str | None = None) -> GeneNames:
    features = var_features(_SOURCE, var)
    usable, warnings = usable_features(_SOURCE, features, genome)
    features.loc[usable.index, ["id", "symbol"]] = usable[["id", "symbol"]]
    is_usable = features.index.isin(usable.index)
    symbols, ids = features["symbol"], features["id"]
    repeated = pd.DataFrame({"symbol": symbols, "usable": is_usable}).duplicated(keep=False)
    genes = symbols.mask(repeated & (ids != symbols), symbols + "_" + ids)
    # Genes keep their plain names before features that are no genes.
    copy = genes[np.argsort(~is_usable, kind="stable")].groupby(genes).cumcount().sort_index()
    genes = genes.mask(copy > 0, genes + "-" + copy.astype(str))
    table = pd.DataFrame({"gene_id": ids, "symbol": symbols, "gene": genes, "usable": is_usable})
    return GeneNames(table.set_axis(var.index), species_of(usable), warnings)


def _coordinates(adata: AnnData) -> Coordinates:
    positions = {name: adata.obs[name].to_numpy() for name in position_columns(adata.obs.columns)}
    obsm = {key: values for key, values in adata.obsm.items() if is_position_key(key, np.shape(values))}
    return find_coordinates(_SOURCE, adata.n_obs, positions, obsm)


def _libraries(adata: AnnData) -> dict[str, Mapping[str, Any]]:
    spatial = adata.uns.get("spatial")
    entries = spatial.items() if isinstance(spatial, Mapping) else ()
    return {str(name): entry for name, entry in entries if isinstance(entry, Mapping)}


def coded_columns(obs: pd.DataFrame) -> dict[str, np.ndarray | Coded]:
    """As the reader of files gives them."""
    return {str(name): _coded(values) for name, values in obs.items()}


def _coded(values: pd.Series) -> np.ndarray | Coded:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return values.to_numpy()
    codes, levels = pd.factorize(
        values if values.dtype != object else values.mask(values.notna(), values.astype(str))
    )
    return Coded(codes, np.asarray(levels, dtype=object))
