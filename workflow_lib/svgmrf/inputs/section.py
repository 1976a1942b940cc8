"""The one reader for sections, whatever the platform, and what `svgmrf check` says about them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from anndata import AnnData
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.cohort import depth
from svgmrf.inputs.core.genes import ENSEMBL_GENE
from svgmrf.inputs.core.image import TissueImage
from svgmrf.inputs.core.locate import SectionSource, locate
from svgmrf.inputs.platforms.cells import read_cells
from svgmrf.inputs.platforms.h5ad import read_anndata
from svgmrf.inputs.platforms.visium import read_space_ranger
from svgmrf.inputs.samples import is_sheet, list_samples
from svgmrf.support.section_warnings import one_for_each_cause
from svgmrf.tissue.counts import sort_genes

_READERS = {"anndata": read_anndata, "visium": read_space_ranger}
_SHALLOW_GENES = 300
_SHALLOW_CELL_COUNTS = 20
_FEW_SPOTS = 200
_FEW_GENES = 1_000


def read_section(source: SectionSource, *, values: bool = True) -> AnnData:
    """The raw counts of the spots under the tissue, before QC, sorted by barcode and by gene id.

    `obsm` has `spatial` (the file's own positions) and `microns`, both as (x, y). `uns` has `warnings`,
    `species`, `pitch_um` and `single_cells`, and `image` and `image_scale` where there is an image.
    `obs` has the user's own labels. Without `values` the counts are not read, and the matrix is empty.
    """
    files = locate(source)
    parts = _READERS.get(files.platform, read_cells)(files, source, values=values)
    spots, geometry = parts.spots, parts.geometry
    matrix = parts.genes.matrix[spots["matrix_row"].to_numpy()]
    matrix.eliminate_zeros()
    sort_genes(matrix)
    if values and not matrix.nnz:
        label = replace(source, path=files.matrix).label()
        raise InputError(
            label, "its spots under the tissue have no counts.", "Check the run that made the file."
        )
    pixels = np.ascontiguousarray(spots[["x", "y"]].to_numpy())
    uns: dict[str, Any] = {
        "warnings": [*files.warnings, *parts.genes.warnings, *parts.warnings, *geometry.warnings],
        "species": parts.genes.species,
        "pitch_um": geometry.pitch_um,
        "single_cells": geometry.single_cells,
        # The sections of a merged AnnData may have had other panels, which its one list of genes hides.
        "own_genes": files.platform != "anndata" or source.part is None,
    }
    if parts.image is not None and _covers(parts.image, pixels):
        uns |= {"image": parts.image.rgb, "image_scale": parts.image.scale}
    elif parts.image is not None:
        uns["warnings"].append("The pixel positions do not fit the tissue image, so the image is not used.")
    obs = spots.filter(["cell_area_um2"])
    if parts.labels is not None:
        obs = obs.join(parts.labels.iloc[spots["matrix_row"]].set_axis(obs.index))
    return AnnData(
        matrix, obs=obs, var=parts.genes.var, obsm={"spatial": pixels, "microns": geometry.microns}, uns=uns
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
        "single_cells": bool(adata.uns.get("single_cells", False)),
        "warnings": [*map(str, adata.uns["warnings"]), *_doubts(adata, counts)],
    }


def _covers(image: TissueImage, pixels: np.ndarray) -> bool:
    """Rescaled positions, or ones whose 15,937 was read as a decimal, miss the image or fill one corner."""
    shares = pixels * image.scale / image.rgb.shape[1::-1]
    return bool(((shares >= 0) & (shares <= 1)).all(axis=1).mean() >= 0.5 and shares.max() > 0.05)


def _doubts(adata: AnnData, counts: sparse.csr_matrix) -> list[str]:
    detected = np.diff(counts.indptr)
    cells = adata.uns.get("single_cells", False)
    doubts = []
    if cells and (median := np.median(depth(counts)[0])) < _SHALLOW_CELL_COUNTS:
        doubts.append(
            f"The section is very shallow: the median cell has {median:,.0f} counts. "
            "Expect few spatial genes and few reliable edges."
        )
    if not cells and np.median(detected) < _SHALLOW_GENES:
        doubts.append(
            f"The section is very shallow: the median spot has {np.median(detected):,.0f} detected genes. "
            "Expect few spatial genes and few reliable edges."
        )
    # Segmentation always leaves some empty cells, which QC removes.
    if not cells and (empty := int((detected == 0).sum())):
        doubts.append(f"{empty:,} spots under the tissue have no counts.")
    if adata.n_obs < _FEW_SPOTS:
        things = "cells" if cells else "spots"
        doubts.append(f"There are only {adata.n_obs} {things}, which is too few for several regions.")
    if not cells and adata.n_vars < _FEW_GENES:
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


def check_sections(path: Path, choices: Mapping[str, Any]) -> dict[str, Any]:
    """One section's `describe`; or `sections`, a list of those with their names, and all their `warnings`."""
    sections = []
    for sample in list_samples(path if is_sheet(path) else None, [path], choices):
        if sample.source:
            facts = describe(read_section(sample.source))
            sections.append(
                {"name": sample.name, **facts, "warnings": [*sample.warnings, *facts["warnings"]]}
            )
    if len(sections) == 1 and not is_sheet(path):
        return {key: value for key, value in sections[0].items() if key != "name"}
    warnings = one_for_each_cause({section["name"]: section["warnings"] for section in sections})
    return {"sections": sections, "warnings": warnings}


def check_text(facts: Mapping[str, Any]) -> str:
    lines = []
    for section in facts.get("sections", [facts]):
        lines += [f"Section {section['name']}"] if "name" in section else []
        lines += [
            f"{section['spots']:,} {'cells' if section['single_cells'] else 'spots'}, "
            f"{section['genes']:,} genes, {section['total_counts']:,} counts",
            f"{section['width_um']:,.0f} by {section['height_um']:,.0f} microns; "
            f"species: {section['species']}",
        ]
    return "\n".join(
        lines + ([f"Warning: {warning}" for warning in facts["warnings"]] or ["Nothing looks wrong."])
    )
