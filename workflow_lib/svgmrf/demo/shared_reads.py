"""Tissue-like counts: programmes and genes that are smooth in space, unequal depths, and shared reads."""

from dataclasses import dataclass

import numpy as np
from anndata import AnnData
from scipy import sparse

from svgmrf.demo.mixture import counted_cohort, planted_layout, smooth_fields


@dataclass(frozen=True)
class Tissue:
    cohort: AnnData  # with the planted `obs["region"]`, and all genes selected
    programmes: list[set[str]]
    activity: np.ndarray  # spots × programmes
    log_depth: np.ndarray  # what a spot's reads are multiplied by


def shared_reads(
    *,
    spots: int = 1600,
    regions: int = 2,
    programmes: int = 10,
    members: int = 20,
    others: int = 100,
    reads: int = 3000,
    member_lift: float = 1,
    activity_smoothness: float = 0.5,
    own_smoothness: float = 0,
    reach: float = 200,
    raised: float = 0,
    exclusive: bool = False,
    seed: int = 0,
) -> Tissue:
    """Independent programmes, whose genes come first. A spot's reads are shared out among all genes.

    Members are `member_lift` more abundant than the `others`, as a logarithm. In the last region the first
    programme is `raised`. The smoothnesses are shares of variance that are smooth over `reach` microns.
    With `exclusive`, each spot is a cell in which one programme is on.
    """
    rng = np.random.default_rng(seed)
    positions, region = planted_layout(spots // regions, regions)
    inside = programmes * members
    activity = smooth_fields(positions, programmes, rng, share=activity_smoothness, reach=reach)
    if exclusive:
        activity = 3.0 * (activity == activity.max(axis=1, keepdims=True))
    activity[region == regions - 1, :1] += raised
    log_rates = 0.5 * smooth_fields(positions, inside + others, rng, share=own_smoothness, reach=reach)
    log_rates += rng.normal(0, 0.7, inside + others)
    log_rates[:, :inside] += member_lift + activity.repeat(members, axis=1) * rng.uniform(0.5, 0.9, inside)
    log_depth = 0.35 * smooth_fields(positions, 1, rng)[:, 0] - np.log(np.exp(log_rates).sum(axis=1))
    cohort = counted_cohort(np.zeros_like(log_rates), positions, region, rng)
    counts = rng.poisson(reads * np.exp(log_rates + log_depth[:, None]))
    cohort.X = sparse.csr_matrix(counts.astype(np.int32))
    cohort.obs["total_counts"], cohort.var["selected"] = counts.sum(axis=1), True
    names = cohort.var_names[:inside].to_numpy().reshape(programmes, members)
    return Tissue(cohort, [set(own) for own in names], activity, log_depth)
