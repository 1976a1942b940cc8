"""The one reader of AnnData: of a file, a SpatialData table, or an object in a notebook."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.core.contents import Contents, in_file
from svgmrf.inputs.core.counts import Counts
from svgmrf.inputs.core.elements import element_column
from svgmrf.inputs.core.genes import Genes, expression_genes, texts, var_features
from svgmrf.inputs.core.groups import as_groups, in_tissue
from svgmrf.inputs.core.image import TissueImage, image_from_array, positive_numbers
from svgmrf.inputs.core.layers import check_filled, choose_layer, read_counts, var_of
from svgmrf.inputs.core.locate import SectionFiles, SectionSource, locate
from svgmrf.inputs.core.merged import Split, Splitter
from svgmrf.inputs.core.microns import Geometry, bin_size, cell_areas, measure, stated_scale
from svgmrf.inputs.core.positions import Coordinates, check_flat, find_positions, summed_bins
from svgmrf.inputs.core.spots import Pieces, check_distinct, numeric_positions, own_labels
from svgmrf.inputs.files import ChoiceError
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.limits import MAX_CELL_TYPES, MAX_IMAGE_PIXELS, check_limit

_LATTICE = ["array_row", "array_col"]
_IMAGE_SIDE = 600


class Layout(NamedTuple):
    """Of all the rows."""

    coordinates: Coordinates
    split: Split


class Placed(NamedTuple):
    """One section's rows. `spots` has x, y and perhaps cell_area_um2."""

    spots: pd.DataFrame
    geometry: Geometry
    warnings: list[str]


def opened(source: SectionSource) -> AbstractContextManager[Contents]:
    return in_file(locate(source).matrix) if source.contents is None else nullcontext(source.contents)


def read_layout(contents: Contents, choices: SectionSource) -> Layout:
    obs = contents.obs
    splitter = Splitter(contents.path, obs, choices, _libraries(contents), element_column(contents))
    coordinates = find_positions(contents, choices.positions, splitter.stated_groups())
    on_lattice = set(_LATTICE) <= set(obs) and not summed_bins(obs)
    lattice = np.column_stack([pd.factorize(obs[name])[0] for name in _LATTICE]) if on_lattice else None
    return Layout(coordinates, splitter.split(coordinates.xy, lattice))


def place(contents: Contents, layout: Layout, rows: np.ndarray, choices: SectionSource) -> Placed:
    path, obs, coordinates = contents.path, contents.obs.iloc[rows], layout.coordinates.rows(rows)
    # Seurat's names for the lattice.
    renamed = {"row": "array_row", "col": "array_col"} if "imagerow" in obs and "array_row" not in obs else {}
    spots = obs.rename(columns=renamed).filter(_LATTICE * (not summed_bins(obs))).dropna(axis=1, how="all")
    spots = numeric_positions(path, spots.assign(x=coordinates.xy[:, 0], y=coordinates.xy[:, 1]))
    factors = positive_numbers(_library(contents, rows).get("scalefactors", {}))
    scale = stated_scale(contents, obs, coordinates, factors, choices.unit_um)
    scale = scale._replace(shared_places=layout.split.shared_places)
    bin_um = None if scale.from_bins else bin_size(path, choices.bin_um, factors, str(obs.index[0]))
    # What an earlier `sv.read` left.
    earlier = np.asarray(contents.obsm["microns"])[rows] if "microns" in contents.obsm else None
    geometry = measure(path, spots, bin_um, scale, None if choices.positions else earlier)
    if geometry.single_cells and (areas := cell_areas(obs, geometry.unit_um)) is not None:
        spots["cell_area_um2"] = areas
    return Placed(spots, geometry, [*coordinates.warnings, *check_flat(contents, coordinates)])


def section_image(contents: Contents, rows: np.ndarray, *, quickly: bool = False) -> TissueImage | None:
    library = _library(contents, rows)
    factors = positive_numbers(library.get("scalefactors", {}))
    for size in ("lowres", "hires"):
        scale = factors.get(f"tissue_{size}_scalef")
        if scale and isinstance(array := library.get("images", {}).get(size), np.ndarray) and array.ndim > 1:
            check_limit(contents.path, array.size // 4, MAX_IMAGE_PIXELS, "image pixels", "Remove the image.")
            step = max(max(array.shape[:2]) // _IMAGE_SIDE, 1) if quickly else 1
            return image_from_array(contents.path, array[::step, ::step], scale / step)
    return None


def organism(contents: Contents) -> str:
    """As CELLxGENE and others note it, or ''."""
    for key in ("organism", "species"):
        names = as_groups(contents.obs[key]).categories if key in contents.obs else []
        if name := contents.note(key) or (len(names) == 1 and names[0]):
            return str(name)
    return ""


def read_anndata(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    with opened(source) as contents:
        layout = read_layout(contents, source)
        rows = layout.split.rows_of(contents.path, source.part)
        rows = rows[in_tissue(contents.path, contents.obs.iloc[rows])]
        barcodes = np.array(texts(contents.obs.index[rows]), dtype=object)
        check_distinct(contents.path, barcodes.tolist())
        order = np.argsort(barcodes, kind="stable")
        spots, geometry, warnings = place(contents, layout, rows[order], source)
        return Pieces(
            _read_genes(contents, rows, source, values=values),
            spots.set_axis(barcodes[order]).assign(matrix_row=order),
            geometry,
            section_image(contents, rows),
            [*layout.split.warnings, *warnings],
            own_labels(contents.obs, rows),
        )


def read_reference(path: str | Path, label: str) -> AnnData:
    """The labelled cells of an .h5ad: CSR counts, var['symbol'], obs['cell_type'] and uns['warnings']."""
    path, remedy = Path(path), "Set `deconvolution.label` to the column of cell types."
    with in_file(path) as contents:
        if label not in contents.obs:
            cause = f"its obs has no column {label!r}. It has {listing(contents.obs, most=40)}."
            raise InputError(path, cause, remedy)
        cell_types = np.array(texts(contents.obs[label]), dtype=object)
        rows = np.flatnonzero(cell_types != "")
        check_limit(path, len(set(cell_types[rows])), MAX_CELL_TYPES, "cell types", remedy)
        if len(set(cell_types[rows])) < 2:
            raise InputError(path, f"obs[{label!r}] names fewer than two cell types.", remedy)
        try:
            genes = _read_genes(contents, rows, SectionSource(path), values=True)
        except ChoiceError as error:
            # The settings of `input` are the sections'.
            remedy = "Save the reference with the raw counts of one genome in layers['counts']."
            raise InputError(path, error.cause, remedy) from None
    warnings = list(genes.warnings)
    if unlabelled := len(cell_types) - len(rows):
        warnings.append(f"{unlabelled:,} cells of the reference have no type, and were left out.")
    genes.matrix.sort_indices()
    # Cells are numbered, since joined libraries repeat their barcodes.
    cells = pd.DataFrame({"cell_type": cell_types[rows]}, index=rows.astype(str))
    return AnnData(
        genes.matrix, obs=cells, var=genes.var, uns={"warnings": warnings, "species": genes.species}
    )


def _read_genes(contents: Contents, rows: np.ndarray, source: SectionSource, *, values: bool) -> Genes:
    rounded = bool(source.round_counts)
    layer = choose_layer(contents, rows, source.layer, rounded=rounded)
    var = var_of(contents, layer)
    matrix = sparse.csr_matrix((len(rows), len(var)), dtype=np.int32)
    if values:
        matrix = read_counts(contents, layer, rows, rounded=rounded)
        check_filled(contents, layer, matrix, pd.Series(source.part or "", rows), is_named=bool(source.layer))
    features = var_features(contents.path, var, contents.var if layer == "raw" else contents.raw_var)
    counts = Counts(contents.path, matrix, [""] * len(rows), features)
    return expression_genes(counts, source.genome, organism(contents))


def _libraries(contents: Contents) -> list[str]:
    return [name for name in contents.group("spatial") if contents.group("spatial", name)]


def _library(contents: Contents, rows: np.ndarray) -> Mapping[str, Any]:
    """The entry of uns["spatial"] for one section. One that was cut out of a merged object keeps them all."""
    names = _libraries(contents)
    if len(names) > 1 or (names and len(rows) < in_tissue(contents.path, contents.obs).sum()):
        naming = [own for _, own in contents.obs.items() if str(own.iloc[rows[0]]) in names]
        values = (as_groups(own.iloc[rows]).categories for own in naming)
        names = list({own[0] for own in values if len(own) == 1})
    return contents.group("spatial", names[0]) if len(names) == 1 else {}
