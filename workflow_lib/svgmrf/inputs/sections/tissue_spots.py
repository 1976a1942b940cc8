"""Joins a matrix's barcodes to their positions, and keeps the spots under the tissue.

Slides of one design share their barcodes, so another section's positions still join. What gives them away
is `in_tissue`, which must agree with the filtered matrix, or with where the raw matrix has its counts.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.sections.barcodes import find_barcodes
from svgmrf.inputs.sections.counts import Counts
from svgmrf.inputs.typed.text import listing

# A raw matrix and its positions may each lack this share of the other's barcodes.
_RAW_SLACK = 0.05
_SAME_RUN = "Use the positions file that Space Ranger wrote with this matrix."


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
