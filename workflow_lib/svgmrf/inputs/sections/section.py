"""The one reader for sections. Every layout gives the same AnnData."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.sections.barcodes import check_distinct
from svgmrf.inputs.sections.features import ENSEMBL_GENE, Genes, expression_genes
from svgmrf.inputs.sections.h5ad import read_h5ad_counts
from svgmrf.inputs.sections.h5ad_spatial import read_h5ad_image, read_h5ad_positions
from svgmrf.inputs.sections.hdf5 import open_hdf5, read_10x_h5
from svgmrf.inputs.sections.image import TissueImage, read_image, read_scale_factors
from svgmrf.inputs.sections.locate import SectionFiles, SectionSource, locate
from svgmrf.inputs.sections.matrix_market import read_triplet
from svgmrf.inputs.sections.microns import to_microns
from svgmrf.inputs.sections.positions import read_positions
from svgmrf.inputs.sections.tissue_spots import tissue_spots

_HD_BARCODE = re.compile(r"s_(\d{3})um_\d+_\d+")
_SHALLOW_GENES = 300
_FEW_SPOTS = 200
_FEW_GENES = 1_000


class _Parts(NamedTuple):
    genes: Genes
    spots: pd.DataFrame
    bin_um: float | None
    image: TissueImage | None
    warnings: list[str]


def read_section(source: SectionSource) -> AnnData:
    """The raw counts of the spots under the tissue, before QC, sorted by barcode and by gene id.

    `obsm` has `spatial` (pixels) and `microns`, both as (x, y). `uns` has `warnings`, `species` and
    `pitch_um`, and `image` and `image_scale` where there is an image.
    """
    files = locate(source)
    if files.positions is None:
        parts = _read_h5ad(files, source)
    else:
        parts = _read_space_ranger(files, files.positions, source)
    spots = parts.spots.sort_index()
    matrix = parts.genes.matrix[spots["matrix_row"].to_numpy()]
    matrix.eliminate_zeros()
    matrix.sort_indices()
    if not matrix.nnz:
        raise InputError(
            files.matrix, "its spots under the tissue have no counts.", "Check the Space Ranger run."
        )
    microns = to_microns(files.positions or files.matrix, spots, parts.bin_um)
    pixels = np.ascontiguousarray(spots[["x", "y"]].to_numpy())
    uns: dict[str, Any] = {
        "warnings": [*parts.genes.warnings, *parts.warnings, *microns.warnings],
        "species": parts.genes.species,
        "pitch_um": microns.pitch_um,
    }
    if parts.image is not None and _covers(parts.image, pixels):
        uns |= {"image": parts.image.rgb, "image_scale": parts.image.scale}
    elif parts.image is not None:
        uns["warnings"].append("The pixel positions do not fit the tissue image, so the image is not used.")
    return AnnData(
        matrix,
        obs=pd.DataFrame(index=spots.index),
        var=parts.genes.var,
        obsm={"spatial": pixels, "microns": microns.xy},
        uns=uns,
    )


def describe(adata: AnnData) -> dict[str, Any]:
    """What `read_section` read and what looks wrong with it, ready for JSON."""
    counts = sparse.csr_matrix(adata.X)
    width, height = np.ptp(adata.obsm["microns"], axis=0)
    return {
        "spots": adata.n_obs,
        "genes": adata.n_vars,
        "total_counts": int(counts.data.sum(dtype=np.int64)),
        "width_um": round(float(width), 1),
        "height_um": round(float(height), 1),
        "species": str(adata.uns["species"]),
        "warnings": [*map(str, adata.uns["warnings"]), *_doubts(adata, counts)],
    }


def _read_space_ranger(files: SectionFiles, positions_path: Path, source: SectionSource) -> _Parts:
    # The small files come first, so that a fault in them shows at once.
    positions = read_positions(positions_path)
    factors = read_scale_factors(files.scale_factors) if files.scale_factors else {}
    image = read_image(files.image, factors) if files.image else None
    if files.barcodes and files.features:
        counts = read_triplet(files.matrix, files.barcodes, files.features)
    else:
        counts = read_10x_h5(files.matrix)
    check_distinct(files.barcodes or files.matrix, counts.barcodes)
    genes = expression_genes(counts, source.genome)
    bin_um = _bin_size(files, factors, counts.barcodes[0])
    totals = np.asarray(genes.matrix.sum(axis=1)).ravel()
    spots, warnings = tissue_spots(
        counts, totals, positions_path, positions, stage=files.stage, binned=bin_um is not None
    )
    return _Parts(genes, spots, bin_um, image, warnings)


def _read_h5ad(files: SectionFiles, source: SectionSource) -> _Parts:
    path = files.matrix
    with open_hdf5(path, "an AnnData file") as file:
        counts, obs = read_h5ad_counts(path, file, source.layer)
        check_distinct(path, counts.barcodes)
        spots = read_h5ad_positions(path, file, obs, counts.barcodes)
        factors, image = read_h5ad_image(path, file, obs)
    return _Parts(
        expression_genes(counts, source.genome),
        spots,
        _bin_size(files, factors, counts.barcodes[0]),
        image,
        [],
    )


def _bin_size(files: SectionFiles, factors: dict[str, float], barcode: str) -> float | None:
    """The side of a Visium HD bin, on which everything that states it must agree."""
    named = _HD_BARCODE.match(barcode)
    stated = (files.bin_um, factors.get("bin_size_um"), named and int(named[1]))
    sizes = sorted({float(size) for size in stated if size})
    if len(sizes) > 1:
        raise InputError(
            files.matrix,
            f"the chosen bin size, its scale factors and its barcodes disagree: {sizes} µm.",
            "Correct `bin_um`, and keep the files of each bin size together.",
        )
    return sizes[0] if sizes else None


def _covers(image: TissueImage, pixels: np.ndarray) -> bool:
    """Rescaled positions, or ones whose 15,937 was read as a decimal, miss the image or fill one corner."""
    shares = pixels * image.scale / image.rgb.shape[1::-1]
    return bool(((shares >= 0) & (shares <= 1)).all(axis=1).mean() >= 0.5 and shares.max() > 0.05)


def _doubts(adata: AnnData, counts: sparse.csr_matrix) -> list[str]:
    detected = np.diff(counts.indptr)
    doubts = []
    if np.median(detected) < _SHALLOW_GENES:
        doubts.append(
            f"The section is very shallow: the median spot has {np.median(detected):,.0f} detected genes. "
            "Expect few spatial genes and few reliable edges."
        )
    if empty := int((detected == 0).sum()):
        doubts.append(f"{empty:,} spots under the tissue have no counts.")
    if adata.n_obs < _FEW_SPOTS:
        doubts.append(f"There are only {adata.n_obs} spots, which is too few for several regions.")
    if adata.n_vars < _FEW_GENES:
        doubts.append(f"There are only {adata.n_vars} genes; the matrix may be a subset or a panel.")
    if adata.var["symbol"].str.match(ENSEMBL_GENE).mean() > 0.9:
        doubts.append(
            "Genes have Ensembl ids but no symbols, so gene sets and TF lists of symbols will not match."
        )
    if adata.uns["species"] == "unknown":
        doubts.append(
            "The genes are not recognisably human or mouse. Set `species`, or bring your own gene sets."
        )
    return doubts
