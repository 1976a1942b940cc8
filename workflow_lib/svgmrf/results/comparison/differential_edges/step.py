"""`sv.tl.differential_edges`."""

from functools import partial

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.networks import stored_networks
from svgmrf.annotated.step import Spots, Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.comparison.differential_edges.comparison import compare_regions
from svgmrf.results.networks.transform import transform
from svgmrf.results.regions.coincidence import coincidence_warnings
from svgmrf.support.cores import usable_cores
from svgmrf.tissue.counts import gene_counts
from svgmrf.tissue.sample import sample_spots

# With 8,000 spots a side, two partial correlations that differ by 0.08 are five standard errors apart.
_LEAST_SPOTS = 8_000
# A panel of few genes has few counts a cell and weak correlations, so it gets more cells for the same work.
_MOST_VALUES = 8_000_000


@tool
def differential_edges(
    adata: AnnData,
    *,
    alpha: float = setting("differential.alpha"),
    key: str | None = None,
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Test each edge for a difference between each pair of regions, at equal depth.

    A region is compared on at most 8,000 of its spots, or more where the networks have under 1,000 genes.

    Returns
    -------
    Adds the table of `sv.get.differential_edges`.

    Examples
    --------
    >>> sv.tl.differential_edges(adata)
    >>> sv.get.differential_edges(adata).query("adjusted_p < 0.05 and not depth_confounded")
    """
    step, record = Step.after(adata, "differential_edges", "networks", key)
    networks, columns = stored_networks(step, record)
    spots = step.spots(record.state["groupby"], record.state["min_spots"])
    kept = compared_spots(
        spots.regions, spots.positions, spots.totals, n_genes=len(columns), seed=random_state
    )
    spots = Spots(*(field[kept] for field in spots))
    table, warnings = compare_regions(
        networks.precisions,
        networks.labels,
        gene_counts(step.cohort, columns, spots.rows),
        spots.totals,
        spots.regions,
        spots.sections,
        spots.positions,
        networks.genes,
        partial(transform, **record.state["transform"]),
        seed=random_state,
        threads=n_jobs or usable_cores(),
        frames=spots.frames,
    )
    step.add_table("differential_edges", table)
    warnings += no_difference_warnings(table, alpha=alpha)
    step.finish(warnings + _coincidence(step, record.state["groupby"]), compared_spots=len(kept))
    return None


def _coincidence(step: Step, groupby: str) -> list[str]:
    found = records.lookup(step.adata, "regions")
    if found and found.key == groupby and len(found.table("region_choice")):
        return []
    return coincidence_warnings(step.cohort.obs[groupby], step.cohort.obs)


def compared_spots(
    regions: np.ndarray, positions: np.ndarray, totals: np.ndarray, *, n_genes: int, seed: int
) -> np.ndarray:
    """Ascending row numbers: all of a small region, and a sample spread over the whole of a large one."""
    most = max(_LEAST_SPOTS, _MOST_VALUES // n_genes)
    members = [np.flatnonzero(regions == region) for region in np.unique(regions)]
    kept = [
        rows[sample_spots(np.column_stack([positions[rows], totals[rows]]), most, seed)] for rows in members
    ]
    return np.sort(np.concatenate(kept))


def no_difference_warnings(differences: pd.DataFrame, *, alpha: float) -> list[str]:
    if differences.empty or (differences["adjusted_p"] < alpha).any():
        return []
    return [
        f"No edge differs between any two regions at adjusted p < {alpha:g}. The data is consistent with one "
        "network for all, so unique edges, and the hubs and GO terms drawn from them, may be noise."
    ]
