"""Write a simulated section in the layout of Space Ranger's `outs` folder."""

import json
from collections.abc import Iterable
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from PIL import Image
from scipy import sparse
from scipy.spatial import KDTree

from svgmrf.demo.slide import HD_BIN_UM, Slide

_UM_PER_PIXEL = 0.73
_SPOT_DIAMETER_UM = 65
_IMAGE_PIXELS = 300
_GLASS = (243, 241, 244)
_PALE_STAIN, _DARK_STAIN = (232, 178, 205), (140, 84, 160)


def write_section(
    folder: Path, slide: Slide, genes: pd.DataFrame, counts: Iterable[sparse.csr_array]
) -> None:
    """`counts` yields the spots of `slide.tissue` in order, some at a time, so they never sit in memory."""
    outs = folder / "outs"
    if slide.hd:
        outs = outs / "binned_outputs" / f"square_{HD_BIN_UM:03d}um"
    spatial = outs / "spatial"
    spatial.mkdir(parents=True, exist_ok=True)
    _write_matrix(outs / "filtered_feature_bc_matrix.h5", folder.name, slide.tissue["barcode"], genes, counts)

    positions = slide.spots[["barcode", "in_tissue", "array_row", "array_col"]].assign(
        pxl_row_in_fullres=slide.spots["y_um"] / _UM_PER_PIXEL,
        pxl_col_in_fullres=slide.spots["x_um"] / _UM_PER_PIXEL,
    )
    centres = slide.spots[["x_um", "y_um"]].to_numpy()
    width_um = centres.max() + centres.min()
    factors = {
        "tissue_lowres_scalef": _IMAGE_PIXELS * _UM_PER_PIXEL / width_um,
        "spot_diameter_fullres": (HD_BIN_UM if slide.hd else _SPOT_DIAMETER_UM) / _UM_PER_PIXEL,
    }
    if slide.hd:
        factors |= {"bin_size_um": HD_BIN_UM, "microns_per_pixel": _UM_PER_PIXEL}
        positions.to_parquet(spatial / "tissue_positions.parquet", index=False)
    else:
        positions.to_csv(spatial / "tissue_positions.csv", index=False, float_format="%.0f")
    (spatial / "scalefactors_json.json").write_text(json.dumps(factors))
    _stain(centres, slide.spots["region"].to_numpy(), width_um).save(spatial / "tissue_lowres_image.png")


def _write_matrix(
    path: Path, library: str, barcodes: pd.Series, genes: pd.DataFrame, counts: Iterable[sparse.csr_array]
) -> None:
    with h5py.File(path, "w") as file:
        file.attrs.update(
            filetype="matrix", version=2, chemistry_description="Simulated", library_ids=_ascii([library])
        )
        matrix = file.create_group("matrix")
        matrix["barcodes"] = _ascii(barcodes)
        matrix["shape"] = np.array([len(genes), len(barcodes)], dtype=np.int32)
        matrix["features/id"] = _ascii(genes["gene_id"])
        matrix["features/name"] = _ascii(genes["gene"])
        matrix["features/feature_type"] = _ascii(["Gene Expression"] * len(genes))
        matrix["features/genome"] = _ascii(["GRCh38"] * len(genes))
        matrix["features/_all_tag_keys"] = _ascii(["genome"])
        for name, dtype in (("data", np.int32), ("indices", np.int64)):
            matrix.create_dataset(
                name, (0,), dtype, maxshape=(None,), chunks=(80_000,), compression=1, shuffle=True
            )
        pointers = [np.zeros(1, dtype=np.int64)]
        for part in counts:
            written = pointers[-1][-1]
            for name, values in (("data", part.data), ("indices", part.indices)):
                matrix[name].resize((written + part.nnz,))
                matrix[name][written:] = values
            pointers.append(written + part.indptr[1:].astype(np.int64))
        matrix["indptr"] = np.concatenate(pointers)


def _ascii(words: Iterable[str]) -> np.ndarray:
    return np.array(list(words), dtype="S")


def _stain(centres: np.ndarray, region: np.ndarray, width_um: float) -> Image.Image:
    """A stand-in for H&E: each pixel takes the shade of the nearest spot's region."""
    rows, columns = (np.indices((_IMAGE_PIXELS, _IMAGE_PIXELS)) + 0.5) * width_um / _IMAGE_PIXELS
    nearest = KDTree(centres).query(np.dstack([columns, rows]))[1]
    shades = np.vstack([_GLASS, np.linspace(_DARK_STAIN, _PALE_STAIN, region.max() + 1)])
    return Image.fromarray(shades.astype(np.uint8)[region[nearest] + 1])
