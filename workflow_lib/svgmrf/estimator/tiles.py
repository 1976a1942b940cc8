"""Compact tiles of neighbouring spots: the units that resampling may treat as independent."""

from typing import Any

import numpy as np

from svgmrf.errors import InputError
from svgmrf.estimator.checks import check_labels, finite_array


def spatial_tiles(
    positions: Any, groups: Any, sections: Any = None, *, size: int = 25, min_tiles: int = 10
) -> np.ndarray:
    """A tile number for each row, counted from 0. No tile crosses a group or a section.

    Tiles hold about `size` spots, or fewer where a group would otherwise have under `min_tiles`.
    Numbers run through the groups in sorted order, and consecutive tiles tend to be neighbours.
    The order of the rows matters only between spots at the very same position.
    """
    points = finite_array("positions", positions)
    if points.ndim != 2 or points.shape[1] == 0:
        raise InputError("positions", f"its shape is {points.shape}.", "Give one (x, y) for each sample.")
    group_of = check_labels("groups", groups, len(points))[1]
    section_of = check_labels("sections", sections, len(points))[1]
    tiles: list[np.ndarray] = []
    for group in np.unique(group_of):
        members = np.flatnonzero(group_of == group)
        spots_per_tile = max(1, min(size, len(members) // min_tiles))
        for section in np.unique(section_of[members]):
            rows = members[section_of[members] == section]
            tiles += _bisect(points, rows, -(-len(rows) // spots_per_tile))
    numbers = np.empty(len(points), np.int64)
    for number, rows in enumerate(tiles):
        numbers[rows] = number
    return numbers


def _bisect(points: np.ndarray, rows: np.ndarray, n_tiles: int) -> list[np.ndarray]:
    """Cut across the longest side, again and again, into tiles of equal size."""
    if n_tiles == 1:
        return [rows]
    inside = points[rows]
    longest_last = np.argsort(np.ptp(inside, axis=0), kind="stable")
    rows = rows[np.lexsort(inside.T[longest_last])]
    first = n_tiles // 2
    cut = len(rows) * first // n_tiles
    return _bisect(points, rows[:cut], first) + _bisect(points, rows[cut:], n_tiles - first)
