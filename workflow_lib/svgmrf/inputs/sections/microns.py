"""Spot positions in microns. The scale comes from the slide's lattice, never from a spot's diameter."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.errors import InputError

VISIUM_PITCH_UM = 100.0
# A scan is seldom quite straight. Below this tilt the lattice stays upright, so equal distances stay equal.
_UPRIGHT_DEGREES = 5.0
_RESTORE = "Restore the positions that Space Ranger wrote, with one section to a file."


class Microns(NamedTuple):
    xy: np.ndarray
    pitch_um: float
    warnings: list[str]


def to_microns(path: Path, spots: pd.DataFrame, bin_um: float | None) -> Microns:
    """(x, y) oriented as the pixels are, with the least x and y at zero."""
    pixels = spots[["x", "y"]].to_numpy()
    pitch = float(bin_um or VISIUM_PITCH_UM)
    lattice = _lattice(path, spots, bin_um)
    if lattice is None:
        _refuse_shared_places(path, spots[["x", "y"]])
        xy = pixels * (pitch / _neighbour_distance(path, pixels))
        warnings = [f"There is no Visium lattice, so neighbouring spots were taken to be {pitch:g} µm apart."]
    else:
        xy, warnings = _turn_onto(path, lattice, pixels, pitch)
    return Microns(xy - xy.min(axis=0), pitch, warnings)


def _lattice(path: Path, spots: pd.DataFrame, bin_um: float | None) -> np.ndarray | None:
    if not {"array_row", "array_col"} <= set(spots.columns):
        return None
    grid = spots[["array_col", "array_row"]]
    _refuse_shared_places(path, grid)
    # Visium's hexagonal lattice uses every other column of each row.
    hexagonal = (grid.sum(axis=1) % 2).nunique() == 1
    if bin_um and hexagonal:
        raise InputError(
            path, "it has a bin size, but standard Visium spots and not HD bins.", "Remove `bin_um`."
        )
    if hexagonal:
        return grid.to_numpy() * (VISIUM_PITCH_UM / 2 * np.array([1, np.sqrt(3)]))
    return grid.to_numpy() * bin_um if bin_um else None


def _refuse_shared_places(path: Path, places: pd.DataFrame) -> None:
    if (shared := places.duplicated()).any():
        raise InputError(
            path,
            f"{shared.sum():,} spots, such as {shared.idxmax()!r}, lie in the same place as another. "
            "It may hold several sections.",
            _RESTORE,
        )


def _neighbour_distance(path: Path, pixels: np.ndarray) -> float:
    from scipy.spatial import KDTree

    distance = float(np.median(KDTree(pixels).query(pixels, k=2)[0][:, 1]))
    if not 0 < distance < np.inf:
        raise InputError(path, "it has too few distinct spots to measure their spacing.", _RESTORE)
    return distance


def _turn_onto(
    path: Path, lattice: np.ndarray, pixels: np.ndarray, pitch: float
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
