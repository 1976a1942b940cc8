"""Refits at the chosen penalties, in the shares that jobs take."""

import logging
from collections.abc import Iterable
from typing import Any

import pandas as pd

from svgmrf.annotated.networks import NetworkData, Networks
from svgmrf.estimator.model import ElemQ
from svgmrf.stages.deltacon import scale_rows
from svgmrf.stages.stability import refit_halves, refit_shuffled


def halves(
    data: NetworkData, model: dict[str, Any], replicates: Iterable[int], *, seed: int, n_jobs: int | None
) -> tuple[list[Networks], pd.DataFrame]:
    """Two refits for each replicate, and their rows of the DeltaCon scale."""
    labels, refits, scales = sorted(set(data.regions.tolist())), [], []
    for replicate in replicates:
        logging.getLogger(__name__).info("Refitting on halves, split %d", replicate + 1)
        pair = refit_halves(
            ElemQ(**model, n_jobs=n_jobs),
            data.values,
            data.regions,
            data.positions,
            data.blocks,
            seed=seed,
            replicate=replicate,
        )
        refits += [Networks(labels, data.genes.tolist(), precisions) for precisions in pair]
        scales.append(scale_rows(labels, replicate=replicate, halves=pair))
    return refits, pd.concat(scales)


def shuffles(
    data: NetworkData, model: dict[str, Any], replicates: Iterable[int], *, seed: int, n_jobs: int | None
) -> pd.DataFrame:
    """The rows of the DeltaCon scale for shuffled labels."""
    labels, scales = sorted(set(data.regions.tolist())), []
    for replicate in replicates:
        logging.getLogger(__name__).info("Refitting on shuffled labels, round %d", replicate + 1)
        estimator = ElemQ(**model, n_jobs=n_jobs)
        shuffled = refit_shuffled(estimator, data.values, data.regions, seed=seed, replicate=replicate)
        scales.append(scale_rows(labels, replicate=replicate, shuffled=shuffled))
    return pd.concat(scales)
