"""Simulated cells of several types, each with some of its reads from its neighbours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse
from scipy.spatial import KDTree

import svgmrf as sv
from svgmrf.demo.mixture import counted_cohort, smooth_fields

TYPES = ("fibroblast", "T cell", "tumour", "macrophage")
_CELL_UM, _GROUP, _TOUCHING = 12, 15, 6


@dataclass(frozen=True)
class Cells:
    cohort: AnnData  # with the planted `obs["region"]` and `obs["cell_type"]`
    own: set[str]  # the programme that fibroblasts have in region 1 alone
    shared: set[str]  # a response of all cells to their surroundings
    foreign: set[str]  # the other types' markers, and a programme of the T cells


def spilt_cells(
    *,
    cells: int = 8000,
    reads: float = 300,
    spilt: float = 0.1,
    donors: int = _TOUCHING,
    marker_fold: float = 30,
    seed: int = 0,
) -> Cells:
    """The share `spilt` of each cell's reads comes from `donors` of its nearest six, drawn at random."""
    rng = np.random.default_rng(seed)
    positions = rng.uniform(0, _CELL_UM * np.sqrt(cells), (cells, 2))
    region = (positions[:, 0] > np.median(positions[:, 0])).astype(int)
    liking = smooth_fields(positions, len(TYPES), rng, share=1, reach=40) + rng.gumbel(
        size=(cells, len(TYPES))
    )
    kind = (liking + np.array([0.5, 0, 0, 0])).argmax(axis=1)
    groups = np.arange((len(TYPES) + 3) * _GROUP).reshape(-1, _GROUP)
    *markers, own, of_t_cells, shared = groups
    n_genes = groups.size + 75
    log_rates = rng.normal(0, 0.5, n_genes) + 0.3 * rng.standard_normal((cells, n_genes))
    log_rates[:, -30:] += rng.normal(0, 0.7, (2, 30))[region]
    for number, genes in enumerate(markers):
        log_rates[:, genes] += np.log(5 / marker_fold) + np.log(marker_fold) * (kind == number)[:, None]
    own_activity, their_activity = smooth_fields(positions, 2, rng, share=0.3, reach=40).T
    log_rates[:, own] += (0.8 * own_activity * ((kind == 0) & (region == 0)))[:, None]
    log_rates[:, of_t_cells] += ((2 + their_activity) * (kind == 1) - 1)[:, None]
    log_rates[:, shared] += 0.6 * smooth_fields(positions, 1, rng, share=0.8, reach=40)
    rates = np.exp(log_rates)
    rates *= reads * rng.lognormal(0, 0.35, (cells, 1)) / rates.sum(axis=1, keepdims=True)
    nearest = rng.permuted(KDTree(positions).query(positions, k=_TOUCHING + 1)[1][:, 1:], axis=1)[:, :donors]
    counts = rng.poisson((1 - spilt) * rates + spilt * sum(rates[one] for one in nearest.T) / donors)
    cohort = counted_cohort(np.zeros((cells, n_genes)), positions, region, rng)
    cohort.X = sparse.csr_matrix(counts.astype(np.int32))
    cohort.obs["total_counts"], cohort.obs["detected_genes"] = counts.sum(axis=1), (counts > 0).sum(axis=1)
    cohort.obs["cell_type"] = np.array(TYPES)[kind]
    names = cohort.var_names
    return Cells(cohort, set(names[own]), set(names[shared]), set(names[np.append(markers[1:], of_t_cells)]))


def cell_type_outcome(cells: Cells) -> dict[str, bool]:
    """Runs the steps on the fibroblasts, in the planted regions."""
    adata = cells.cohort
    sv.tl.choose_cells(adata, column="cell_type", labels=[TYPES[0]])
    sv.tl.spatial_genes(adata, unit_um=1)
    sv.tl.programmes(adata, pairs=False, terms=False)
    summary = sv.get.programmes(adata).set_index("programme")
    members, is_flagged = summary["genes"].str.split(";").map(set), summary["flag"] == "spillover"

    def mostly(genes: set[str]) -> pd.Series:
        return members.map(lambda own: 2 * len(own & genes) > len(own)).astype(bool)

    own = summary.index[mostly(cells.own) & ~is_flagged]
    tests = sv.get.differential_programmes(adata).query("adjusted_p < 0.05 and log2_ratio > 0")
    spilt = set(sv.get.spillover_genes(adata).query("spillover == True")["gene"])
    return {
        "its own programme is found, and not flagged": len(own) == 1,
        "its difference between the regions is found": bool(tests["programme"].isin(own).any()),
        "no neighbour's programme is unflagged": bool(is_flagged[mostly(cells.foreign)].all()),
        "a shared response is found, and not flagged": bool((mostly(cells.shared) & ~is_flagged).any()),
        "no gene of those two is flagged": not spilt & (cells.own | cells.shared),
    }
