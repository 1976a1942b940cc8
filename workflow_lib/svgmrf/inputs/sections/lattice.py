"""A slide's lattice: from array_row and array_col, or recognised in the positions alone."""

from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError

VISIUM_PITCH_UM = 100.0
# A scan is seldom quite straight. Below this tilt the lattice stays upright, so equal distances stay equal.
_UPRIGHT_DEGREES = 5.0
# How far from its place on a lattice a spot may lie, as a share of the pitch.
_LARGEST_OFFSET = 0.1
_RESTORE = "Restore the positions that Space Ranger wrote, with one section to a file."


def stated_lattice(path: str | Path, spots: pd.DataFrame, bin_um: float | None) -> np.ndarray | None:
    if not {"array_row", "array_col"} <= set(spots.columns):
        return None
    grid = spots[["array_col", "array_row"]]
    refuse_shared_places(path, grid)
    # Visium's hexagonal lattice uses every other column of each row.
    hexagonal = (grid.sum(axis=1) % 2).nunique() == 1
    if bin_um and hexagonal:
        raise InputError(
            path, "it has a bin size, but standard Visium spots and not HD bins.", "Remove `bin_um`."
        )
    if hexagonal:
        return grid.to_numpy() * (VISIUM_PITCH_UM / 2 * np.array([1, np.sqrt(3)]))
    return grid.to_numpy() * bin_um if bin_um else None


def refuse_shared_places(path: str | Path, places: pd.DataFrame) -> None:
    if (shared := places.duplicated()).any():
        raise InputError(
            path,
            f"{shared.sum():,} spots, such as {shared.idxmax()!r}, lie in the same place as another. "
            "It may hold several sections.",
            "For an .h5ad, name the column of obs that tells them apart in `section_key`. For the output "
            "of `spaceranger aggr`, keep its aggregation.csv beside the matrix. Else restore the positions.",
        )


def turn_onto(
    path: str | Path, lattice: np.ndarray, pixels: np.ndarray, pitch: float
) -> tuple[np.ndarray, list[str]]:
    """The lattice after the rotation or reflection that best fits it to the pixels."""
    centred, target = lattice - lattice.mean(axis=0), pixels - pixels.mean(axis=0)
    back, _, rank, _ = np.linalg.lstsq(target, centred)
    misfit = np.sqrt(np.mean(np.sum((target @ back - centred) ** 2, axis=1)))
    if misfit > max(pitch, 0.1 * np.sqrt(np.mean(np.sum(centred**2, axis=1)))):
        raise InputError(
            path,
            f"its pixel positions do not follow array_row and array_col: they are {misfit:,.0f} µm off. "
            "A column may have been sorted alone, or its numbers reformatted.",
            _RESTORE,
        )
    stretch = np.linalg.svd(back, compute_uv=False)
    warnings = []
    if misfit > pitch / 2 or (rank == 2 and stretch[0] > 1.2 * stretch[1]):
        warnings.append(
            "The pixel positions are a distorted copy of the lattice in array_row and array_col. "
            "Distances come from the lattice; check that those two columns are not swapped."
        )
    left, _, right = np.linalg.svd(back.T)
    turn = left @ right
    if np.abs(turn).max() > np.cos(np.radians(_UPRIGHT_DEGREES)):
        turn = np.round(turn)
    return lattice @ turn, warnings


def recognised_lattice(pixels: np.ndarray, spacing: float) -> np.ndarray | None:
    """Visium's lattice, in microns, if every position lies on a hexagonal one. Pixels are rounded."""
    from scipy.spatial import KDTree

    pairs = KDTree(pixels).query_pairs(1.2 * spacing, output_type="ndarray")
    steps = (pixels[pairs[:, 0]] - pixels[pairs[:, 1]]) @ [1, 1j]
    steps = np.concatenate([steps, -steps])
    sixfold = np.mean((steps / np.abs(steps)) ** 6) if len(steps) else 0
    if abs(sixfold) < 0.9:
        return None
    # Of the three directions, the rows run in the one that is nearest to an axis.
    directions = np.angle(sixfold) / 6 + np.pi / 3 * np.arange(3)
    along = directions[np.argmax(np.cos(4 * directions))]
    near = [np.abs(np.angle(steps * np.exp(-1j * (along + turn)))) < np.pi / 6 for turn in (0, np.pi / 3)]
    if not all(own.any() for own in near):
        return None
    basis = np.array([[steps[own].mean().real, steps[own].mean().imag] for own in near])
    places = np.round((pixels - pixels[0]) @ np.linalg.inv(basis))
    design = np.column_stack([places, np.ones(len(places))])
    offsets = pixels - design @ np.linalg.lstsq(design, pixels)[0]
    if np.hypot(*offsets.T).max() > _LARGEST_OFFSET * spacing:
        return None
    return places @ (VISIUM_PITCH_UM * np.array([[1, 0], [1 / 2, np.sqrt(3) / 2]]))
