"""The counts of chosen genes, with the spots grouped by region, section and tile."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from svgmrf.estimator.tiles import spatial_tiles
from svgmrf.tissue.counts import row_chunks

if TYPE_CHECKING:
    from anndata import AnnData

# The usual variance of a gene's log rate. Beyond 1 / this many counts a gene says little more about depth.
TYPICAL_DISPERSION = 0.3


@dataclass(frozen=True)
class SpotCounts:
    """Spots are sorted by region, section, tile and position, so their given order changes nothing.

    A stratum is the part of a region that lies in one section. All three numberings ascend from 0.
    """

    counts: sparse.csc_matrix  # spots × genes
    depth: np.ndarray
    rows: np.ndarray  # each spot's row in the cohort
    region: np.ndarray
    stratum: np.ndarray
    tile: np.ndarray
    region_names: list[str]


def gather_spots(
    cohort: "AnnData", columns: np.ndarray, regions: np.ndarray, rows: np.ndarray | None = None
) -> SpotCounts:
    """The genes `columns` (numbers) of all spots, or of some ascending `rows`, each of which has a region."""
    rows = np.arange(cohort.n_obs) if rows is None else np.asarray(rows)
    names, region = np.unique(np.asarray(regions).astype(str), return_inverse=True)
    section = np.unique(cohort.obs["section"].to_numpy(str)[rows], return_inverse=True)[1]
    positions = np.asarray(cohort.obsm["microns"])[rows]
    tile = spatial_tiles(positions, region, section)
    counts, depth = _counts_and_depth(cohort, np.asarray(columns), rows)
    order = np.lexsort((depth, *positions.T, tile))
    stratum = np.unique(region * (section.max() + 1) + section, return_inverse=True)[1]
    return SpotCounts(
        counts[order].tocsc(),
        depth[order],
        rows[order],
        region[order],
        stratum[order],
        tile[order],
        names.tolist(),
    )


def run_starts(labels: np.ndarray) -> np.ndarray:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.diff(labels, prepend=labels[:1] - 1))


def runs(labels: np.ndarray) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise([*run_starts(labels).tolist(), len(labels)])]


def _counts_and_depth(
    cohort: "AnnData", columns: np.ndarray, rows: np.ndarray
) -> tuple[sparse.csr_matrix, np.ndarray]:
    """Depth is a total over all genes in which abundant genes count for less.

    A plain total follows the few most abundant genes, and dividing by it makes all the others move together.
    It is scaled to be as precise as a Poisson count of its size.
    """
    means, parts = np.zeros(cohort.n_vars), []
    for _, chunk in row_chunks(cohort, rows):
        means += np.bincount(chunk.indices, chunk.data, cohort.n_vars)
        parts.append(chunk[:, columns].astype(np.float32))
    means /= len(rows)
    weights = 1 / (1 + TYPICAL_DISPERSION * means)
    if means.any():
        weights *= (weights @ means) / (weights**2 @ means)
    depth = np.concatenate([chunk @ weights for _, chunk in row_chunks(cohort, rows)])
    return sparse.vstack(parts, format="csr"), np.maximum(depth, 1)
