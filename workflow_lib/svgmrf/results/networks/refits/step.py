"""Refits on halves of the tissue and on shuffled labels: the edges' stability, and a scale for DeltaCon."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated.networks import NetworkData, Networks, stored_networks
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage, tool
from svgmrf.errors import InputError
from svgmrf.estimator.fitting.solver import Penalties, to_constants, to_penalties
from svgmrf.estimator.model import MIN_GROUP_SIZE, ElemQ
from svgmrf.estimator.tiles import random_half, spatial_tiles
from svgmrf.results.comparison.deltacon import scale_rows
from svgmrf.results.comparison.yardstick import scale_table
from svgmrf.results.networks.joint_fit import Layer, has_programmes, stored_layers
from svgmrf.results.networks.transform import data_of
from svgmrf.tables.edges import PAIR, edge_table

Precisions = Sequence[sparse.csr_array]
_HALVES, _SHUFFLE = 0, 1  # separate random streams
# Under this share, an edge picked from the table is far likelier not to return than to return.
_FEW_STABLE = 0.25


@tool
def stability(
    adata: AnnData,
    *,
    refits: int = setting("stability.refits"),
    threshold: float = setting("stability.threshold"),
    fits: Sequence[Networks] | None = None,
    key: str | None = None,
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Count how often each edge between two genes returns in refits on half of the tissue.

    In the paper's model, hubs that are found after it get a stability too.

    Parameters
    ----------
    fits
        The refits from `half_refits`, in place of new ones.

    Returns
    -------
    Adds the table of `sv.get.stability`.

    Examples
    --------
    >>> sv.tl.stability(adata, refits=5)
    >>> sv.get.stability(adata).query("stability >= 0.8")
    """
    step, record = Step.after(adata, "stability", "networks", key)
    if has_programmes(record):
        step.add_table(
            "stability", _returning_pairs(stored_layers(step, record)["pair"], refits, random_state)
        )
        step.finish()
        return None
    networks, _ = stored_networks(step, record)
    if fits is None:
        data = data_of(adata, record.state)
        fits, _ = half_refits(adata, data, range(refits), key=key, random_state=random_state, n_jobs=n_jobs)
    table = stability_table(
        networks.precisions, [refit.precisions for refit in fits], networks.labels, networks.genes
    )
    step.add_table("stability", table)
    # For the hubs' stability.
    edges = [edge_table(*refit)[["region", *PAIR, "unique"]].assign(refit=n) for n, refit in enumerate(fits)]
    step.add_table("refit_edges", pd.concat(edges))
    step.record.state["refits"] = len(fits)
    step.finish(fragility_warnings(table, threshold=threshold))
    return None


@tool
def deltacon_scale(
    adata: AnnData,
    *,
    refits: int = setting("stability.refits"),
    shuffles: int = setting("deltacon.shuffles"),
    rows: Sequence[pd.DataFrame] | None = None,
    key: str | None = None,
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Measure DeltaCon between halves of regions, and with shuffled labels, as yardsticks.

    Parameters
    ----------
    rows
        The tables from `half_refits` and `shuffled_refits`, in place of new refits.

    Returns
    -------
    Adds the table of `sv.get.deltacon_scale`.

    Examples
    --------
    >>> sv.tl.deltacon_scale(adata, refits=3)
    """
    step, record = Step.after(adata, "deltacon_scale", "networks", key)
    stored_networks(step, record)
    if has_programmes(record):
        rows = [scale_table(stored_layers(step, record), refits=refits, shuffles=shuffles, seed=random_state)]
    elif rows is None:
        data = data_of(adata, record.state)
        shared: dict[str, Any] = {"key": key, "random_state": random_state, "n_jobs": n_jobs}
        rows = [
            half_refits(adata, data, range(refits), **shared)[1],
            shuffled_refits(adata, data, range(shuffles), **shared),
        ]
    step.add_table("deltacon_scale", pd.concat([part for part in rows if len(part)] or rows))
    step.finish()
    return None


@stage
def half_refits(
    adata: AnnData,
    data: NetworkData,
    replicates: Iterable[int],
    *,
    key: str | None = None,
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
) -> tuple[list[Networks], pd.DataFrame]:
    """Refit the networks on two halves of the tiles: a share of `sv.tl.stability`.

    Parameters
    ----------
    replicates
        The numbers of the replicates to make, from 0.

    Returns
    -------
    Two refits for each replicate, and their rows of the DeltaCon scale.
    """
    model = _chosen_model(adata, data, key)
    labels, refits, scales = sorted(set(data.regions.tolist())), [], []
    for replicate in replicates:
        logging.getLogger(__name__).info("Refitting on halves, split %d", replicate + 1)
        pair = refit_halves(
            ElemQ(**model, n_jobs=n_jobs),
            data.values,
            data.regions,
            data.positions,
            data.blocks,
            seed=random_state,
            replicate=replicate,
        )
        refits += [Networks(labels, data.genes.tolist(), precisions) for precisions in pair]
        scales.append(scale_rows(labels, replicate=replicate, halves=pair))
    return refits, pd.concat(scales)


@stage
def shuffled_refits(
    adata: AnnData,
    data: NetworkData,
    replicates: Iterable[int],
    *,
    key: str | None = None,
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Refit the networks with the region labels shuffled: a share of `sv.tl.deltacon_scale`.

    Parameters
    ----------
    replicates
        The numbers of the replicates to make, from 0.

    Returns
    -------
    The replicates' rows of the DeltaCon scale.
    """
    model = _chosen_model(adata, data, key)
    labels, scales = sorted(set(data.regions.tolist())), []
    for replicate in replicates:
        logging.getLogger(__name__).info("Refitting on shuffled labels, round %d", replicate + 1)
        estimator = ElemQ(**model, n_jobs=n_jobs)
        shuffled = refit_shuffled(
            estimator, data.values, data.regions, seed=random_state, replicate=replicate
        )
        scales.append(scale_rows(labels, replicate=replicate, shuffled=shuffled))
    return pd.concat(scales)


def _returning_pairs(layer: Layer, refits: int, seed: int) -> pd.DataFrame:
    estimates, rng = layer.estimates, np.random.default_rng(seed)
    signs = np.sign(layer.fusion.fit(estimates))
    halves = (half for _ in range(refits) for half in estimates.halves(rng))
    share = np.mean([np.sign(layer.fusion.fit(half)) == signs for half in halves], axis=0)
    region, edge = np.nonzero(signs.T)
    table = pd.DataFrame(estimates.ends[edge], columns=PAIR)
    return table.assign(region=np.array(estimates.regions)[region], stability=share[edge, region])


def _chosen_model(adata: AnnData, data: NetworkData, key: str | None) -> dict[str, Any]:
    step, selection = Step.after(adata, "refits", "selection", key)
    step.take(data.origin, "data", "network_data")
    return selection.state["model"]


def refit_halves(
    model: ElemQ,
    X: np.ndarray,
    regions: np.ndarray,
    positions: np.ndarray,
    sections: np.ndarray,
    *,
    seed: int,
    replicate: int,
) -> tuple[Precisions, Precisions]:
    """The precisions of two complementary halves of each region's spatial tiles.

    `model` holds the penalties chosen for all spots. They grow with the noise of a half, as √(log d / n):
    left as they are, they would let in so many false edges that fragile ones would seem to return.
    """
    regions = np.asarray(regions)
    labels, codes, sizes = np.unique(regions, return_inverse=True, return_counts=True)
    if sizes.min() < 2 * MIN_GROUP_SIZE:
        raise InputError(
            "stability",
            f"region {labels[sizes.argmin()]} has {sizes.min()} spots, too few to be cut in half.",
            "Merge it with another region, or set stability.enabled and deltacon.scale to false.",
        )
    rng = np.random.default_rng([seed, _HALVES, replicate])
    in_first = random_half(spatial_tiles(positions, codes, sections), codes, rng)
    chosen = model.get_params()
    constants = to_constants(
        Penalties(chosen["mu"], chosen["gamma"], np.asarray(chosen["nu"])), X.shape[1], sizes
    )

    def refit(rows: np.ndarray) -> Precisions:
        penalties = to_penalties(constants, X.shape[1], np.bincount(codes[rows]))
        return model.rough_copy().set_params(**penalties._asdict()).fit_rows(X, codes, rows).precisions_

    return refit(in_first), refit(~in_first)


def refit_shuffled(
    model: ElemQ, X: np.ndarray, regions: np.ndarray, *, seed: int, replicate: int
) -> Precisions:
    """The precisions of regions of the same sizes whose spots are drawn at random: no real difference."""
    rng = np.random.default_rng([seed, _SHUFFLE, replicate])
    return model.rough_copy().fit(X, rng.permutation(np.asarray(regions))).precisions_


def stability_table(
    precisions: Precisions, refits: Sequence[Precisions], labels: Sequence[str], genes: Sequence[str]
) -> pd.DataFrame:
    """For every edge of the full fit, the share of `refits` that have it with the same sign."""
    names = np.array(genes, dtype=object)
    parts = []
    for k, (label, precision) in enumerate(zip(labels, precisions, strict=True)):
        rows, columns, share = _returning_share(precision, [refit[k] for refit in refits])
        gene_a, gene_b = np.sort([names[rows], names[columns]], axis=0)
        part = pd.DataFrame({"region": label, "gene_a": gene_a, "gene_b": gene_b, "stability": share})
        parts.append(part.sort_values(["stability", "gene_a", "gene_b"], ascending=[False, True, True]))
    return pd.concat(parts, ignore_index=True)


def _returning_share(
    precision: sparse.csr_array, refits: Precisions
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    upper = sparse.triu(precision, 1, format="coo")
    upper.eliminate_zeros()
    returns = np.zeros(upper.nnz)
    if upper.nnz:
        for refit in refits:
            returns += np.sign(sparse.csr_array(refit)[upper.row, upper.col]) == np.sign(upper.data)
    return upper.row, upper.col, returns / len(refits)


def fragility_warnings(stability: pd.DataFrame, *, threshold: float) -> list[str]:
    stable = int((stability["stability"] >= threshold).sum())
    if stable >= _FEW_STABLE * len(stability):
        return []
    return [
        f"Only {stable:,} of {len(stability):,} edges are stable. The others help to predict expression, but "
        "other spots would give other ones: pick single edges from the stable ones."
    ]
