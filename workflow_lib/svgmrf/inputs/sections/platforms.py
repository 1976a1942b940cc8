"""One section's counts, positions and image from each layout of files."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.sections.aggr import library_names
from svgmrf.inputs.sections.barcodes import check_distinct
from svgmrf.inputs.sections.coordinates import check_flat
from svgmrf.inputs.sections.counts import Counts
from svgmrf.inputs.sections.features import Genes, expression_genes
from svgmrf.inputs.sections.h5ad import as_frame, counts_of_rows
from svgmrf.inputs.sections.h5ad_columns import read_scalars
from svgmrf.inputs.sections.h5ad_layout import read_layout
from svgmrf.inputs.sections.h5ad_spatial import part_rows, read_h5ad_image, spot_positions, under_tissue
from svgmrf.inputs.sections.hdf5 import read_10x_h5
from svgmrf.inputs.sections.hdf5_guard import open_hdf5
from svgmrf.inputs.sections.image import TissueImage, read_image, read_scale_factors
from svgmrf.inputs.sections.locate import SectionFiles, SectionSource
from svgmrf.inputs.sections.matrix_market import read_triplet
from svgmrf.inputs.sections.microns import Geometry, measure
from svgmrf.inputs.sections.positions import read_positions
from svgmrf.inputs.sections.tissue_spots import tissue_spots
from svgmrf.inputs.sections.units import Scale, cell_areas, stated_scale
from svgmrf.inputs.sections.var_names import texts
from svgmrf.inputs.sections.xenium import placed_cells, read_cells
from svgmrf.inputs.typed.text import listing

_HD_BARCODE = re.compile(r"s_(\d{3})um_\d+_\d+")


class Pieces(NamedTuple):
    """`spots` is sorted by barcode and has x, y and `matrix_row`. `geometry` is in the same order."""

    genes: Genes
    spots: pd.DataFrame
    geometry: Geometry
    image: TissueImage | None
    warnings: list[str]


def read_space_ranger(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions
    # The small files come first, so that a fault in them shows at once.
    positions = read_positions(files.positions)
    factors = read_scale_factors(files.scale_factors) if files.scale_factors else {}
    image = read_image(files.image, factors) if files.image else None
    ending = _library_ending(files, source.part)
    if ending:
        positions = positions.set_axis(positions.index.str.replace(".", "-"))
        positions = positions[positions.index.str.endswith(ending)]
    counts = _read_counts(files, ending, values=values)
    genes = expression_genes(counts, source.genome)
    bin_um = bin_size(files.matrix, files.bin_um, factors, counts.barcodes[0])
    totals = np.asarray(genes.matrix.sum(axis=1)).ravel()
    spots, warnings = tissue_spots(
        counts, totals, files.positions, positions, stage=files.stage, binned=bin_um is not None
    )
    spots = spots.sort_index()
    scale = Scale(source.unit_um, factors.get("microns_per_pixel"), "microns_per_pixel")
    return Pieces(genes, spots, measure(files.positions, spots, bin_um, scale), image, warnings)


def read_xenium(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions
    cells = read_cells(files.positions)
    counts = _read_counts(files, "", values=values)
    cells, warnings = placed_cells(counts, files.positions, cells)
    cells = cells.sort_index()
    geometry = measure(
        files.positions, cells, None, Scale(source.unit_um, 1.0, "Xenium's format", cells=True)
    )
    return Pieces(expression_genes(counts, source.genome), cells, geometry, None, warnings)


def read_h5ad(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    path = files.matrix
    with open_hdf5(path, "an AnnData file") as file:
        layout = read_layout(path, file, source.section_key)
        rows = part_rows(path, layout, source.part)
        barcodes = texts(pd.Index(layout.obs.names))
        counts = counts_of_rows(path, file, source.layer, barcodes, rows, values=values)
        check_distinct(path, counts.barcodes)
        obs = as_frame(layout.obs, rows).set_axis(counts.barcodes)
        factors, image = read_h5ad_image(path, file, obs, merged=len(rows) < len(barcodes))
        uns = read_scalars(path, file.get("uns"))
    coordinates = layout.coordinates.rows(rows)
    spots = under_tissue(path, spot_positions(path, obs, coordinates)).sort_index()
    kept = spots["matrix_row"].to_numpy()
    microns = None if layout.microns is None else layout.microns[rows[kept]]
    scale = stated_scale(coordinates, obs, uns, factors, source.unit_um)
    bin_um = bin_size(path, files.bin_um, factors, counts.barcodes[0])
    geometry = measure(path, spots, bin_um, scale, microns)
    if geometry.single_cells and (areas := cell_areas(obs, geometry.unit_um)) is not None:
        spots["cell_area_um2"] = areas[kept]
    warnings = [*layout.split.warnings, *check_flat(path, coordinates)]
    return Pieces(expression_genes(counts, source.genome), spots, geometry, image, warnings)


def bin_size(
    source: str | Path, chosen: int | None, factors: Mapping[str, float], barcode: str
) -> float | None:
    """The side of a Visium HD bin, on which everything that states it must agree."""
    named = _HD_BARCODE.search(barcode)
    stated = (chosen, factors.get("bin_size_um"), named and int(named[1]))
    sizes = sorted({float(size) for size in stated if size})
    if len(sizes) > 1:
        raise InputError(
            source,
            f"the chosen bin size, its scale factors and its barcodes disagree: {sizes} µm.",
            "Correct `bin_um`, and keep the files of each bin size together.",
        )
    return sizes[0] if sizes else None


def _library_ending(files: SectionFiles, part: str | None) -> str:
    numbers = library_names(files.positions, files.libraries) if files.is_aggr and files.positions else {}
    if len(numbers) < 2:
        return ""
    if part not in numbers:
        raise InputError(
            files.matrix,
            f"it holds several sections, the libraries {listing(numbers)}.",
            "Read it with `svgmrf run`, `svgmrf check` or `sv.read`, which split it.",
        )
    return f"-{numbers[part]}"


def _read_counts(files: SectionFiles, ending: str, *, values: bool) -> Counts:
    if files.barcodes and files.features:
        counts = read_triplet(files.matrix, files.barcodes, files.features, values=values)
        if ending:
            rows = [row for row, barcode in enumerate(counts.barcodes) if barcode.endswith(ending)]
            counts = replace(
                counts, matrix=counts.matrix[rows], barcodes=[counts.barcodes[row] for row in rows]
            )
    else:
        counts = read_10x_h5(files.matrix, ending=ending, values=values)
    if not counts.barcodes:
        raise InputError(
            files.matrix, f"none of its barcodes ends in {ending}.", "Use the matrix of the same `aggr` run."
        )
    check_distinct(files.barcodes or files.matrix, counts.barcodes)
    return counts
