"""Space Ranger's output: the table of positions, as text or parquet, and the spots under the tissue.

Slides of one design share their barcodes, so another section's positions still join. What gives them away
is `in_tissue`, which must agree with the filtered matrix, or with where the raw matrix has its counts.
"""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.core.counts import Counts
from svgmrf.inputs.core.genes import expression_genes
from svgmrf.inputs.core.image import read_image, read_scale_factors
from svgmrf.inputs.core.locate import SectionFiles, SectionSource, library_names
from svgmrf.inputs.core.microns import Scale, bin_size, measure
from svgmrf.inputs.core.spots import (
    POSITION_NAMES,
    Pieces,
    check_distinct,
    find_barcodes,
    numeric_positions,
    read_10x_counts,
)
from svgmrf.inputs.files import COPY_AGAIN, read_bytes, reading
from svgmrf.inputs.user_files.tables import SEPARATORS, Row, column_key, find_rows
from svgmrf.inputs.user_files.text import listing, read_text
from svgmrf.support.limits import MAX_SPOTS, MAX_TEXT_BYTES, check_limit
from svgmrf.tissue.counts import spot_totals

_COLUMN_OF = {name: column for column, names in POSITION_NAMES.items() for name in names}
_FORM = "Use Space Ranger's own file, whose columns are {}.".format(
    ", ".join(names[0] for names in POSITION_NAMES.values())
)
# A raw matrix and its positions may each lack this share of the other's barcodes.
_RAW_SLACK = 0.05
_SAME_RUN = "Use the positions file that Space Ranger wrote with this matrix."


def read_space_ranger(files: SectionFiles, source: SectionSource, *, values: bool) -> Pieces:
    assert files.positions
    # The small files come first, so that a fault in them shows at once.
    positions = read_positions(files.positions)
    factors = read_scale_factors(files.scale_factors)
    image = read_image(files.image, factors)
    ending = _library_ending(files, source.part)
    if ending:
        positions = positions.set_axis(positions.index.str.replace(".", "-"))
        positions = positions[positions.index.str.endswith(ending)]
    counts = read_10x_counts(files, source, ending, values=values)
    genes = expression_genes(counts, source.genome)
    bin_um = bin_size(files.matrix, files.bin_um, factors, counts.barcodes[0])
    totals = spot_totals(genes.matrix)
    spots, warnings = tissue_spots(
        counts, totals, files.positions, positions, stage=files.stage, binned=bin_um is not None
    )
    spots = spots.sort_index()
    scale = Scale(source.unit_um, factors.get("microns_per_pixel"), "microns_per_pixel")
    return Pieces(genes, spots, measure(files.positions, spots, bin_um, scale), image, warnings)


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


def read_positions(path: Path) -> pd.DataFrame:
    """Indexed by barcode: in_tissue (bool), array_row, array_col, and the pixels y and x."""
    table = _read_parquet(path) if ".parquet" in path.name.lower() else _read_text_table(path)
    barcodes = [str(barcode) for barcode in table.pop("barcode")]
    check_distinct(path, barcodes)
    return numeric_positions(path, table.set_axis(barcodes))


def _read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow import parquet

    with reading(path, "a parquet table"):
        file = parquet.ParquetFile(io.BytesIO(read_bytes(path, MAX_TEXT_BYTES)))
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        rows = max(file.metadata.num_rows, sum(group.num_rows for group in groups))
        check_limit(path, rows, MAX_SPOTS, "spots", "Use larger Visium HD bins.")
        check_limit(path, sum(group.total_byte_size for group in groups), MAX_TEXT_BYTES, "bytes", _FORM)
        names = file.schema_arrow.names
        wanted = {column: names[index] for column, index in _named_columns(path, names).items()}
        table = file.read(list(wanted.values()), use_threads=False)
        return pd.DataFrame({column: table[name].to_numpy() for column, name in wanted.items()})


def _read_text_table(path: Path) -> pd.DataFrame:
    text = read_text(path)
    rows = find_rows(
        path, text, lambda cells: sum(map(bool, cells)) >= len(POSITION_NAMES) - 1, SEPARATORS + " "
    )
    # The file's name does not say whether it has a header, but a header does not end in a number.
    header = rows.pop(0).cells if rows and _is_header(rows[0].cells) else []
    if not rows:
        raise InputError(path, "it has no rows of positions." if text.strip() else "it is empty.", _FORM)
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                path,
                f"line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has {width}.",
                f"It may be truncated. {COPY_AGAIN}",
            )
    if any(column_key(name) in _COLUMN_OF for name in header):
        # R's write.table gives row names no heading.
        columns = _named_columns(path, [""] * (len(header) == width - 1) + header[:width])
    else:
        columns = _columns_in_order(path, rows)
    return pd.DataFrame({column: [row.cells[index] for row in rows] for column, index in columns.items()})


def _is_header(cells: list[str]) -> bool:
    # pandas heads the columns of a table that had no header with 0 to 5.
    numbered = [cell for cell in cells if cell] in (list("012345"), list("12345"))
    return numbered or not any(cell.lstrip("-")[:1].isdigit() for cell in cells)


def _named_columns(path: Path, header: list[str]) -> dict[str, int]:
    keys = [column_key(name) for name in header]
    columns = {}
    for column, names in POSITION_NAMES.items():
        name = next((name for name in names if name in keys), "" if column == "barcode" else None)
        if name is None or keys.count(name) != 1:
            raise InputError(path, f"it needs one column {names[0]!r}, but has {listing(header)}.", _FORM)
        columns[column] = keys.index(name)
    return columns


def _columns_in_order(path: Path, rows: list[Row]) -> dict[str, int]:
    extra = len(rows[0].cells) - len(POSITION_NAMES)
    if extra != 0 and not (extra == 1 and all(row.cells[0].isdigit() for row in rows)):
        raise InputError(path, f"it has {len(rows[0].cells)} columns, and no header that names them.", _FORM)
    return {column: index + extra for index, column in enumerate(POSITION_NAMES)}


def tissue_spots(
    counts: Counts, totals: np.ndarray, path: Path, positions: pd.DataFrame, *, stage: str, binned: bool
) -> tuple[pd.DataFrame, list[str]]:
    """The positions of the spots to keep, with each one's `matrix_row`, and warnings."""
    at = np.array(find_barcodes(counts.barcodes, list(positions.index)))
    placed = at >= 0
    if len(np.unique(at[placed])) < placed.sum():
        raise InputError(counts.path, "it lists a barcode twice, in two spellings.", "Give each spot once.")
    spots = positions.iloc[at[placed]].assign(matrix_row=np.flatnonzero(placed))
    # Whichever file kept the -1 has the barcode as Space Ranger wrote it.
    spots.index = pd.Index(
        [max(counts.barcodes[row], name, key=len) for name, row in spots["matrix_row"].items()]
    )
    inside = spots["in_tissue"].to_numpy()
    whole_slide = not inside.all() and len(spots) >= (1 - _RAW_SLACK) * len(positions)
    raw = stage == "raw" or (not stage and whole_slide)

    warnings = []
    if not placed.all():
        cause = (
            f"{(~placed).sum():,} of the {len(at):,} barcodes in {counts.path.name} have no position, "
            f"such as {listing([counts.barcodes[placed.argmin()]])}"
        )
        if stage != "raw" or (~placed).mean() > _RAW_SLACK:
            raise InputError(path, f"{cause}. The positions may be of another section or slide.", _SAME_RUN)
        warnings.append(f"{cause}; they were taken to lie outside the tissue.")
    if not inside.any():
        raise InputError(path, "none of the matrix's barcodes has in_tissue = 1.", _SAME_RUN)
    if not inside.all() and not raw and len(spots) < len(positions):
        cause = (
            f"{(~inside).sum():,} of the {len(at):,} barcodes in {counts.path.name} have in_tissue = 0, "
            f"such as {listing([spots.index[inside.argmin()]])}. "
            "The positions may be of another section or slide"
        )
        if not binned:
            raise InputError(
                path, f"{cause}.", f"{_SAME_RUN} To use your own in_tissue, give the raw matrix."
            )
        # Every HD slide has the same grid of bins, so at worst the image is misplaced.
        return spots, [f"{cause}. The matrix's bins were all kept."]
    if not inside.all():
        warnings += _check_background(totals[placed], inside, raw=raw)
    if absent := int(positions["in_tissue"].sum() - inside.sum()):
        warnings.append(
            f"{absent:,} spots with in_tissue = 1 are not in the matrix. "
            "Unless they were removed on purpose, the positions may be of another section."
        )
    return spots[inside], warnings


def _check_background(totals: np.ndarray, inside: np.ndarray, *, raw: bool) -> list[str]:
    if not raw:
        return [f"{(~inside).sum():,} spots of the filtered matrix have in_tissue = 0, and were left out."]
    tissue, background = np.median(totals[inside]), np.median(totals[~inside])
    if background < tissue:
        return []
    return [
        f"Spots outside the tissue have no fewer counts than those inside (medians {background:,.0f} and "
        f"{tissue:,.0f}). The positions may be of another section, or the image may have been misaligned."
    ]
