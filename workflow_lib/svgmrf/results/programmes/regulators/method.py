"""Tests every factor against every programme, within regions and with the spatial variance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.covariation.spatial_variance import Products, SpatialVariance
from svgmrf.covariation.spots import SpotCounts
from svgmrf.estimator.false_discoveries import adjusted_p

NO_TESTS = pd.DataFrame(columns=["programme", "gene"], dtype=object).assign(
    loading=0.0, p=1.0, adjusted_p=1.0
)
_VALUES_PER_BLOCK = 30_000_000
# Programmes that nearly repeat each other are not pulled apart beyond this, since what is left is noise.
_LEAST_EIGENVALUE = 0.1
# A factor of one programme also follows a correlated one, at up to half its loading.
_SHARE_OF_BEST = 0.7
# Less than this is within what errors of depth and of segmentation give, however many spots there are.
_LEAST_LOADING = 0.05


def factor_tests(
    spots: SpotCounts, space: SpatialVariance, members: pd.DataFrame, factors: pd.Index
) -> pd.DataFrame:
    """A row for each programme and each of `factors` that has counts enough, with a one-sided p.

    `members` is genes × programmes, for the columns of `spots.counts`: a member's weight, or else 0.
    A loading is the correlation of the factor's count scores with the programme's, once the programmes have
    been made uncorrelated with the least change to each. A factor that is a member is first left out of them.
    """
    weights = members.to_numpy(np.float32)
    is_member = weights.any(axis=1)
    activity = np.zeros((len(spots.depth), weights.shape[1]))
    for columns, values in _scored(spots, np.flatnonzero(is_member)):
        activity += values @ weights[columns]
    apart, tables = _uncorrelated(activity), []
    for columns, values in _scored(spots, members.index.get_indexer(factors)):
        outside = ~is_member[columns]
        if outside.any():
            tables.append(_table(space.products(values[:, outside], apart), members, columns[outside]))
        for column, own in zip(columns[~outside], values.T[~outside], strict=True):
            without = _uncorrelated(activity - np.outer(own, weights[column]))
            tables.append(_table(space.products(own, without), members, np.array([column])))
    if not tables:
        return NO_TESTS
    tests = pd.concat(tables).dropna().sort_values(["gene", "programme"], ignore_index=True)
    return tests.assign(adjusted_p=adjusted_p(tests["p"].to_numpy()))


def candidates(tests: pd.DataFrame, programmes: list[str], alpha: float) -> pd.DataFrame:
    """The significant tests of `programmes`, each factor with its best only. The best come first."""
    best = tests.groupby("gene")["loading"].transform("max")
    kept = tests[
        (tests["adjusted_p"] < alpha)
        & tests["programme"].isin(programmes)
        & (tests["loading"] >= np.maximum(_SHARE_OF_BEST * best, _LEAST_LOADING))
    ]
    place = pd.Index(programmes).get_indexer(kept["programme"])
    return kept.iloc[np.lexsort((-kept["loading"].to_numpy(float), place))]


def _scored(spots: SpotCounts, columns: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The count scores of some columns, a block at a time."""
    step = max(_VALUES_PER_BLOCK // len(spots.depth), 1)
    for start in range(0, len(columns), step):
        block = columns[start : start + step]
        yield (
            block,
            noise_aware_scores(
                replace(
                    spots,
                    counts=spots.counts[:, block],
                    columns=spots.columns[block],
                )
            ).values,
        )


def _uncorrelated(activity: np.ndarray) -> np.ndarray:
    covariance = activity.T @ activity
    spread = np.sqrt(np.diag(covariance))
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-3)
    sizes, axes = np.linalg.eigh(covariance * np.outer(scale, scale))
    whitening = (axes / np.sqrt(np.maximum(sizes, _LEAST_EIGENVALUE))) @ axes.T
    return activity @ (scale[:, None] * whitening * (scale > 0)).astype(np.float32)


def _table(found: Products, members: pd.DataFrame, columns: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "programme": np.tile(members.columns, len(columns)),
            "gene": members.index[columns].repeat(members.shape[1]),
            "loading": found.correlation.ravel(),
            "p": np.where(found.total > 0, found.p / 2, 1 - found.p / 2).ravel(),
        }
    )
