"""Compact tiles of neighbouring spots, which resampling may treat as independent, and halves made of them."""

from typing import Any

import numpy as np

from svgmrf.errors import InputError
from svgmrf.estimator.checks import check_labels, finite_array


def spatial_tiles(
    positions: Any,
    groups: Any,
    sections: Any = None,
    blocks: Any = None,
    *,
    size: int = 25,
    min_tiles: int = 10,
) -> np.ndarray:
    """A tile number for each row, counted from 0. No tile crosses a group or a block.

    The sections of a block are adjacent cuts in one frame, and by default each section is a block.
    Tiles hold about `size` spots of each cut, or fewer where a group would otherwise have under `min_tiles`.
    Numbers run through the groups in sorted order, and consecutive tiles tend to be neighbours.
    The order of the rows matters only between spots at the very same position.
    """
    points = finite_array("positions", positions)
    if points.ndim != 2 or points.shape[1] == 0:
        raise InputError("positions", f"its shape is {points.shape}.", "Give one (x, y) for each sample.")
    group_of = check_labels("groups", groups, len(points))[1]
    section_of = check_labels("sections", sections, len(points))[1]
    block_of = section_of if blocks is None else check_labels("blocks", blocks, len(points))[1]
    tiles: list[np.ndarray] = []
    for group in np.unique(group_of):
        members = np.flatnonzero(group_of == group)
        by_block = [members[block_of[members] == block] for block in np.unique(block_of[members])]
        largest_cuts = [np.bincount(section_of[rows]).max() for rows in by_block]
        spots_per_tile = max(1, min(size, sum(largest_cuts) // min_tiles))
        for rows, cut in zip(by_block, largest_cuts, strict=True):
            tiles += _bisect(points, rows, -(-cut // spots_per_tile))
    numbers = np.empty(len(points), np.int64)
    for number, rows in enumerate(tiles):
        numbers[rows] = number
    return numbers


def random_half(tiles: np.ndarray, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A mask of whole tiles, drawn at random, that holds as near to half of each group as they allow."""
    chosen = []
    tile_sizes = np.bincount(tiles)
    for group in np.unique(groups):
        order = rng.permutation(np.unique(tiles[groups == group]))
        spots = tile_sizes[order].cumsum()
        chosen.append(order[: np.abs(spots - spots[-1] / 2).argmin() + 1])
    return np.isin(tiles, np.concatenate(chosen))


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
