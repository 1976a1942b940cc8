"""Spots pooled into squares, so that the explorer's maps of a large run stay small."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.report.tissue import Section

_UNITS = 20  # whole numbers to the width of a square


def squares(
    sections: list[Section], region: np.ndarray, most: int
) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Each spot's square, and the squares of each section. With at most `most` spots, each has its own."""
    width = max(1.0, float(np.sqrt(len(region) / most)))  # in spot spacings
    while True:
        grids = [_grid(section, width) for section in sections]
        excess = sum(len(xy) for xy, _ in grids) / max(most, len(sections))
        if excess <= 1:
            break
        width *= max(1.05, np.sqrt(excess))
    square, drawn, start = np.empty(len(region), int), [], 0
    for section, (xy, member) in zip(sections, grids, strict=True):
        square[section.rows] = start + member
        votes = sparse.coo_matrix((np.ones(len(member)), (member, region[section.rows]))).toarray()
        x, y = ((xy - xy.min(axis=0)) * _UNITS).round().astype(int).T.tolist()
        own = {"name": section.name, "start": start, "x": x, "y": y, "size": _UNITS}
        if width == 1 and section.areas is not None:
            own["sizes"] = np.rint(section.diameters / section.pitch * _UNITS).astype(int).tolist()
        drawn.append(own | {"region": votes.argmax(1).tolist()})
        start += len(xy)
    return square, drawn


def _grid(section: Section, width: float) -> tuple[np.ndarray, np.ndarray]:
    """The squares' positions, in their widths, and each spot's square."""
    xy = (section.xy - section.xy.min(axis=0)) / (section.pitch * width)
    if width == 1:
        return xy, np.arange(len(xy))
    cells = xy.astype(np.int64)
    member, _ = pd.factorize(cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1])
    return cells[np.unique(member, return_index=True)[1]], member


def averager(group: np.ndarray) -> sparse.csc_matrix:
    weights = (1 / np.bincount(group)[group]).astype(np.float32)
    return sparse.csc_matrix((weights, (group, np.arange(len(group)))))
