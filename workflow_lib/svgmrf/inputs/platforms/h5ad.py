"""A section or a single-cell reference from an .h5ad or a Zarr table. Only what is needed is read."""

import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from anndata.io import read_elem
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.core.counts import (
    LOST_SHARE,
    Counts,
    NotCountsError,
    as_counts,
    empty_layer_error,
    read_compressed,
)
from svgmrf.inputs.core.genes import expression_genes, texts, var_features
from svgmrf.inputs.core.image import TissueImage, image_from_array, positive_numbers
from svgmrf.inputs.core.layout import Coordinates, Layout, check_flat, libraries, read_layout
from svgmrf.inputs.core.locate import SectionFiles, SectionSource
from svgmrf.inputs.core.merged import summed_bins
from svgmrf.inputs.core.microns import bin_size, cell_areas, measure, stated_scale
from svgmrf.inputs.core.spots import Pieces, check_distinct, numeric_positions, own_labels, part_of
from svgmrf.inputs.core.stores import (
    Coded,
    Columns,
    Node,
    check_stored,
    child,
    children,
    is_array,
    is_group,
    open_anndata,
    plain,
    read_columns,
    read_scalars,
)
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.limits import MAX_CELL_TYPES, MAX_IMAGE_PIXELS, check_limit, check_shape

_DENSE_CHUNK_VALUES = 8_000_000
# A dense matrix is mostly zeros, which compress much further than a sparse one's arrays.
_DENSE_ALLOWANCE = 10
# Enough to tell counts from normalised values.
_SAMPLED_ROWS = 200


def read_h5ad(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    path = files.matrix
    with open_anndata(path) as file:
        layout = read_layout(path, file, source.section_key)
        rows = part_rows(path, layout, source.part)
        barcodes = texts(pd.Index(layout.obs.names))
        counts = counts_of_rows(path, file, source.layer, barcodes, rows, values=values)
        check_distinct(path, counts.barcodes)
        if values:
            _check_layer(path, file, counts, source, len(barcodes), rows)
        obs = as_frame(layout.obs, rows).set_axis(counts.barcodes)
        factors, image = read_h5ad_image(path, file, obs, merged=len(rows) < len(barcodes))
        uns = read_scalars(path, file.get("uns"))
    coordinates = layout.coordinates.rows(rows)
    spots = under_tissue(path, spot_positions(path, obs, coordinates)).sort_index()
    kept = spots["matrix_row"].to_numpy()
    microns = None if layout.microns is None else layout.microns[rows[kept]]
    scale = stated_scale(coordinates, obs, uns, factors, source.unit_um)
    scale = scale._replace(shared_places=layout.split.shared_places)
    bin_um = None if scale.from_bins else bin_size(path, files.bin_um, factors, counts.barcodes[0])
    geometry = measure(path, spots, bin_um, scale, microns)
    if geometry.single_cells and (areas := cell_areas(obs, geometry.unit_um)) is not None:
        spots["cell_area_um2"] = areas[kept]
    warnings = [*layout.split.warnings, *coordinates.warnings, *check_flat(path, coordinates)]
    labels = own_labels(layout.obs.columns, rows)
    return Pieces(expression_genes(counts, source.genome), spots, geometry, image, warnings, labels)


def _check_layer(
    path: Path, file: Node, counts: Counts, source: SectionSource, n_spots: int, rows: np.ndarray
) -> None:
    """Joining gives zeros to the spots of a section that lacked the layer."""
    empty = rows[np.asarray(counts.matrix.sum(axis=1)).ravel() == 0]
    if counts.layer == "X" or not len(empty):
        return
    try:
        in_x = _read_matrix(path, file["X"], n_spots, empty) if "X" in _matrices(file) else None
    except NotCountsError:
        in_x = None
    filled = 0 if in_x is None else int(np.count_nonzero(np.asarray(in_x.sum(axis=1))))
    if len(empty) == len(rows) or (filled >= LOST_SHARE * len(rows) and source.layer is None):
        where = f"section {source.part!r}" if source.part else f"{len(empty):,} of its spots"
        raise empty_layer_error(path, counts.layer, where, x_serves=filled > 0)


def read_part(path: Path, node: Node) -> Any:
    check_stored(path, node)
    with warnings.catch_warnings():
        # Files of older AnnData versions are read correctly, with a warning that users cannot act on.
        warnings.simplefilter("ignore")
        return read_elem(node)


def read_frame(path: Path, file: Node, key: str) -> pd.DataFrame:
    return as_frame(read_columns(path, file, key))


def as_frame(table: Columns, rows: np.ndarray | slice = slice(None)) -> pd.DataFrame:
    columns = {
        name: plain(column._replace(codes=column.codes[rows]) if isinstance(column, Coded) else column[rows])
        for name, column in table.columns.items()
    }
    return pd.DataFrame(columns, index=table.names[rows])


def read_h5ad_counts(path: Path, file: Node, layer: str | None) -> tuple[Counts, pd.DataFrame]:
    """The counts and the obs table."""
    obs = read_frame(path, file, "obs")
    return counts_of_rows(path, file, layer, texts(obs.index), np.arange(len(obs))), obs


def counts_of_rows(
    path: Path,
    file: Node,
    layer: str | None,
    barcodes: list[str],
    rows: np.ndarray,
    *,
    values: bool = True,
) -> Counts:
    """Some ascending `rows` of a file with these `barcodes`. Without `values`, the matrix is left empty."""
    place, matrix = _find_counts(path, file, layer, len(barcodes), rows if values else rows[:_SAMPLED_ROWS])
    if not values:
        matrix = sparse.csr_matrix((len(rows), matrix.shape[1]), dtype=np.int32)
    own, other = ("raw/var", "var") if place == "raw" else ("var", "raw/var")
    features = var_features(
        path,
        read_frame(path, file, own),
        lambda: None if child(file, *other.split("/")) is None else read_frame(path, file, other),
    )
    return Counts(path, matrix, [barcodes[row] for row in rows], features, place)


def _find_counts(
    path: Path, file: Node, layer: str | None, n_spots: int, rows: np.ndarray
) -> tuple[str, sparse.csr_matrix]:
    places = _matrices(file)
    if layer is not None:
        if layer not in places:
            raise InputError(path, f"it has no layer {layer!r}.", f"Set `layer` to one of {listing(places)}.")
        return layer, _read_matrix(path, places[layer], n_spots, rows)
    found = {}
    refusals = []
    # A layer that is called counts outranks X, where whole numbers may be corrected counts.
    for name in sorted(places, key=lambda name: (name != "counts", name != "X")):
        try:
            found[name] = _read_matrix(path, places[name], n_spots, rows)
        except NotCountsError as error:
            refusals.append(f"In {name}, {error.cause}")
        else:
            if name in ("counts", "X"):
                break
    if not found:
        raise InputError(
            path,
            " ".join(["no part of it holds counts.", *refusals]),
            "Save the UMI counts, before normalisation, in X or in layers['counts'].",
        )
    (name, matrix), *others = found.items()
    if any(other.shape != matrix.shape or (other != matrix).nnz for _, other in others):
        raise InputError(
            path,
            f"X does not hold counts, and each of {listing(found)} could.",
            "Name one in `layer` (a column of the sample sheet, or the setting `input.layer`), "
            "or save it as layers['counts'].",
        )
    return name, matrix


def _matrices(file: Node) -> dict[str, Node]:
    places = {"X": child(file, "X"), "raw": child(file, "raw", "X"), **children(child(file, "layers"))}
    # A matrix that is None is stored as an array without a shape.
    return {name: node for name, node in places.items() if is_group(node) or getattr(node, "shape", None)}


def _read_matrix(path: Path, node: Node, n_spots: int, rows: np.ndarray) -> sparse.csr_matrix:
    is_sparse = is_group(node)
    spots, genes = map(
        int, node.attrs.get("shape", node.attrs.get("h5sparse_shape")) if is_sparse else node.shape
    )
    check_shape(path, spots, genes)
    if not is_sparse:
        check_stored(path, node, _DENSE_ALLOWANCE)
    if spots != n_spots:
        raise ValueError(f"{node.name} has {spots:,} rows, and obs has {n_spots:,}")
    if is_sparse:
        layout = np.ravel(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format"))).astype(str)[0]
        return read_compressed(
            path, node, (spots, genes), by_spot={"csr": True, "csc": False}[layout[:3]], rows=rows
        )
    chunks = []
    for own in np.split(rows, np.flatnonzero(np.diff(rows // (_DENSE_CHUNK_VALUES // genes))) + 1):
        values = as_counts(path, node[int(own[0]) : int(own[-1]) + 1][own - own[0]].ravel())
        chunks.append(sparse.csr_matrix(values.reshape(-1, genes)))
        check_shape(path, spots, genes, sum(chunk.nnz for chunk in chunks))
    return sparse.vstack(chunks, format="csr")


def read_h5ad_positions(path: Path, file: Node, obs: pd.DataFrame, barcodes: list[str]) -> pd.DataFrame:
    """The spots under the tissue of a file of one section, as `tissue_spots` gives them."""
    layout = read_layout(path, file, None)
    part_rows(path, layout, None)
    return under_tissue(path, spot_positions(path, obs.set_axis(barcodes), layout.coordinates))


def part_rows(path: Path, layout: Layout, part: str | None) -> np.ndarray:
    return part_of(path, layout.split, part)


def spot_positions(source: str | Path, obs: pd.DataFrame, coordinates: Coordinates) -> pd.DataFrame:
    """Every row's x, y and `matrix_row`, with Space Ranger's other columns where obs has them."""
    # Seurat's names for them, and the empty columns that joining leaves in a section of another platform.
    renamed = {"row": "array_row", "col": "array_col"} if "imagerow" in obs and "array_row" not in obs else {}
    spots = (
        obs.rename(columns=renamed).filter(["in_tissue", "array_row", "array_col"]).dropna(axis=1, how="all")
    )
    if summed_bins(obs):
        spots = spots.drop(columns=["array_row", "array_col"])
    spots = numeric_positions(source, spots.assign(x=coordinates.xy[:, 0], y=coordinates.xy[:, 1]))
    return spots.assign(matrix_row=np.arange(len(spots)))


def under_tissue(path: Path, spots: pd.DataFrame) -> pd.DataFrame:
    if "in_tissue" in spots:
        spots = spots[spots["in_tissue"]]
    if spots.empty:
        raise InputError(path, "none of its spots has in_tissue = 1.", "Correct or remove obs['in_tissue'].")
    return spots


def own_library(names: Collection[str], obs: pd.DataFrame, *, merged: bool) -> str | None:
    """The key of uns["spatial"] for one section's `obs`. One cut out of a merged object keeps them all."""
    if len(names) == 1 and not merged:
        return next(iter(names))
    firsts = ((str(values.iloc[0]), values) for _, values in obs.items())
    named = {first for first, values in firsts if first in names and values.nunique(dropna=False) == 1}
    return named.pop() if len(named) == 1 else None


def read_h5ad_image(
    path: Path, file: Node, obs: pd.DataFrame, *, merged: bool = False
) -> tuple[dict[str, float], TissueImage | None]:
    """The scale factors and the image, where they are present and it is clear which are this section's."""
    stored = libraries(file)
    name = own_library(stored, obs, merged=merged)
    if name is None:
        return {}, None
    factors = positive_numbers(read_scalars(path, child(stored[name], "scalefactors")))
    for size in ("lowres", "hires"):
        array, scale = child(stored[name], "images", size), factors.get(f"tissue_{size}_scalef")
        if array is not None and is_array(array) and array.shape and scale:
            check_limit(path, array.size // 4, MAX_IMAGE_PIXELS, "image pixels", "Remove the image from uns.")
            return factors, image_from_array(path, read_part(path, array), scale)
    return factors, None


def read_reference(path: str | Path, label: str) -> AnnData:
    """The labelled cells of an .h5ad: CSR counts, var['symbol'], obs['cell_type'] and uns['warnings']."""
    path = Path(path)
    with open_anndata(path) as file:
        counts, obs = read_h5ad_counts(path, file, None)
        if label not in obs.columns:
            raise InputError(
                path,
                f"its obs has no column {label!r}. It has {listing(obs.columns, most=40)}.",
                "Set `deconvolution.label` to the column of cell types.",
            )
        cell_types = np.array(texts(obs[label]), dtype=object)
    labelled = cell_types != ""
    remedy = f"Check that {label!r} is the column of cell types."
    distinct = len(set(cell_types[labelled]))
    check_limit(path, distinct, MAX_CELL_TYPES, "cell types", remedy)
    if distinct < 2:
        raise InputError(path, f"obs[{label!r}] names fewer than two cell types.", remedy)
    genes = expression_genes(counts, None)
    warnings = list(genes.warnings)
    if not labelled.all():
        warnings.append(f"{(~labelled).sum():,} cells of the reference have no type, and were left out.")
    matrix = genes.matrix[labelled]
    matrix.sort_indices()
    # Cells are numbered, since joined libraries repeat their barcodes.
    cells = pd.DataFrame({"cell_type": cell_types[labelled]}, index=np.flatnonzero(labelled).astype(str))
    return AnnData(matrix, obs=cells, var=genes.var, uns={"warnings": warnings, "species": genes.species})
