"""What every platform gives for its spots or cells: barcodes, matched between files, and positions."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.counts import Counts, read_10x_h5, read_triplet
from svgmrf.inputs.core.genes import Genes
from svgmrf.inputs.core.groups import as_groups
from svgmrf.inputs.core.headings import FIELD, MEASURED
from svgmrf.inputs.core.image import TissueImage
from svgmrf.inputs.core.locate import SectionFiles, SectionSource
from svgmrf.inputs.core.microns import Geometry
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.limits import MAX_CELL_TYPES

# R turns the hyphen into a dot when barcodes pass through column names.
_FIRST_LIBRARY = re.compile(r"[-.]1$")
_SEQUENCE = re.compile(r"(?<![A-Z])[ACGT]{14,}(?![A-Z])")
# In Space Ranger's order, each with the names that Seurat and SpatialExperiment give it.
POSITION_NAMES = {
    "barcode": ("barcode", "barcodes", "spot", "spot_id"),
    "in_tissue": ("in_tissue", "tissue"),
    "array_row": ("array_row", "row"),
    "array_col": ("array_col", "col"),
    "y": ("pxl_row_in_fullres", "pxl_row", "imagerow"),
    "x": ("pxl_col_in_fullres", "pxl_col", "imagecol"),
}
_TRUTH = {"true": "1", "false": "0"}
_LARGEST_COORDINATE = 1e12
# The columns of a cohort's obs that svgmrf writes. The user's of these names are kept under another.
OUR_COLUMNS = (
    *("section", "block", "library_id", "barcode", "total_counts", "detected_genes", "cell_area_um2"),
    *("region", "patient", "condition", "_index"),
)


class Pieces(NamedTuple):
    """`spots` is sorted by barcode and has x, y and `matrix_row`. `geometry` is in the same order."""

    genes: Genes
    spots: pd.DataFrame
    geometry: Geometry
    image: TissueImage | None
    warnings: list[str]
    # The user's own labels, such as cell types, for each row of the matrix.
    labels: pd.DataFrame | None = None


def find_barcodes(wanted: Sequence[str], among: Sequence[str]) -> list[int]:
    """Where each wanted barcode stands in `among`, or -1. Letter case and a final -1 may differ."""
    exact = {barcode: index for index, barcode in enumerate(among)}
    found = [exact.get(barcode, -1) for barcode in wanted]
    if -1 not in found:
        return found
    loose: dict[str, int] = {}
    for index, barcode in enumerate(among):
        key = barcode_key(barcode)
        loose[key] = -1 if key in loose else index
    return [
        loose.get(barcode_key(barcode), -1) if at < 0 else at
        for barcode, at in zip(wanted, found, strict=True)
    ]


def check_distinct(path: Path, barcodes: Sequence[str]) -> None:
    if "" in barcodes:
        raise InputError(path, "a spot has no barcode.", "Give every spot its barcode.")
    if repeated := [barcode for barcode, uses in Counter(barcodes).items() if uses > 1]:
        raise InputError(
            path,
            f"{len(repeated):,} barcodes occur more than once, such as {listing(repeated[:1])}.",
            "Give each section files of its own, with each spot once.",
        )


def barcode_key(barcode: str) -> str:
    return _FIRST_LIBRARY.sub("", barcode).upper()


def sequence_of(barcode: str) -> str:
    """The bases of a barcode, without what joining sections has added to it; or ''."""
    found = _SEQUENCE.search(barcode.upper())
    return found[0] if found else ""


def numeric_positions(path: str | Path, table: pd.DataFrame) -> pd.DataFrame:
    """Position columns as numbers. Spreadsheets and AnnData may hold them as text or categories."""
    numbers = pd.DataFrame(index=table.index)
    for column, cells in table.items():
        if not pd.api.types.is_numeric_dtype(cells):
            cells = (
                cells.astype(str).str.casefold().replace(_TRUTH).str.replace(",", ".").str.replace("−", "-")
            )
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        if not pd.api.types.is_numeric_dtype(cells) and not np.isnan(values).any():
            # pandas' own parser may miss the last digit, and the same cells must give the same tables.
            values = cells.to_numpy().astype(float)
        valid = np.abs(values) < _LARGEST_COORDINATE
        if column == "in_tissue":
            valid &= np.isin(values, (0, 1))
        elif column in ("array_row", "array_col"):
            valid &= values == np.floor(values)
        if not valid.all():
            first, name = valid.argmin(), POSITION_NAMES[str(column)][0] if "in_tissue" in table else column
            raise InputError(
                path,
                f"{(~valid).sum():,} spots have no valid {name}: "
                f"{listing([table.index[first]])} has {listing([table[column].iloc[first]])}.",
                "Restore the positions as they were first written, or remove those spots.",
            )
        numbers[column] = values == 1 if column == "in_tissue" else values
    return numbers


def read_10x_counts(files: SectionFiles, source: SectionSource, ending: str = "", *, values: bool) -> Counts:
    if files.barcodes and files.features:
        counts = read_triplet(
            files.matrix, files.barcodes, files.features, values=values, rounded=source.round_counts
        )
        if ending:
            rows = [row for row, barcode in enumerate(counts.barcodes) if barcode.endswith(ending)]
            counts = replace(
                counts, matrix=counts.matrix[rows], barcodes=[counts.barcodes[row] for row in rows]
            )
    else:
        counts = read_10x_h5(files.matrix, ending=ending, values=values, rounded=source.round_counts)
    if not counts.barcodes:
        raise InputError(
            files.matrix, f"none of its barcodes ends in {ending}.", "Use the matrix of the same `aggr` run."
        )
    check_distinct(files.barcodes or files.matrix, counts.barcodes)
    return counts


def kept_name(name: str) -> str:
    """What a column of the user's labels is called in a cohort's obs."""
    # HDF5 takes a slash in a column's name for a folder.
    return f"own_{name}" if name in OUR_COLUMNS else name.replace("/", "_")


def own_labels(obs: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """Some `rows` of the columns that sort a file's spots into groups, as categories of text."""
    placing = {name for names in POSITION_NAMES.values() for name in names} - {"tissue"}
    labels = {}
    for name, column in obs.items():
        key = column_key(str(name))
        if column.dtype.kind in "iuf" and (MEASURED.search(key) or (column.dropna() % 1).any()):
            continue
        most = len(obs) if FIELD.fullmatch(key) else min(MAX_CELL_TYPES, len(obs) // 2)
        groups = as_groups(column, most) if key and key not in placing else None
        if groups is not None and (levels := [level for level in groups.categories if level]):
            labels[kept_name(str(name))] = groups[rows].set_categories(levels)
    return pd.DataFrame(labels, index=range(len(rows)))
