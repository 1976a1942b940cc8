"""The three marks, for a table of edges (region, gene_a, gene_b, precision)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from svgmrf.covariation.factors import votes_of
from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spots import runs
from svgmrf.stages.explain.direct import direct_edges
from svgmrf.tables.edges import PAIR

_ACCOUNTED_SHARE = 0.5


def direct_marks(edges: pd.DataFrame, scores: Scores, loadings: pd.DataFrame) -> np.ndarray:
    """`loadings` has a row for each column of the scores, named by its gene, and a column a programme."""
    direct = np.zeros(len(edges), bool)
    for region, own, values, *ends in _by_region(edges, scores, loadings.index):
        direct[own] = direct_edges(
            values, scores.noise[region], scores.response[region], loadings.to_numpy(np.float32), *ends
        )
    return direct


def programme_marks(edges: pd.DataFrame, scores: Scores, loadings: pd.DataFrame) -> np.ndarray:
    """The programme that adds most to each edge's covariance, if all together make half of it; else blank."""
    marks, every = np.full(len(edges), "", dtype=object), loadings.to_numpy(np.float32)
    if not every.shape[1]:
        return marks
    votes = votes_of(every)
    for _, own, values, first, second, sign in _by_region(edges, scores, loadings.index):
        factors = values @ votes
        inverse = np.linalg.pinv((factors.T @ factors).astype(np.float64), rcond=1e-5, hermitian=True)
        across = values.T @ factors
        fitted = sign * (across[first] * (across @ inverse)[second]).sum(axis=1)
        seen = sign * (values.T @ values)[first, second]
        shares = sign[:, None] * every[first] * every[second]
        accounted = (seen > 0) & (fitted >= _ACCOUNTED_SHARE * seen) & (shares.max(axis=1) > 0)
        marks[own[accounted]] = loadings.columns.to_numpy()[shares.argmax(axis=1)[accounted]]
    return marks


def coupled_marks(edges: pd.DataFrame, pairs: pd.DataFrame) -> np.ndarray:
    return pd.MultiIndex.from_frame(edges[PAIR]).isin(pd.MultiIndex.from_frame(pairs[PAIR]))


def _by_region(
    edges: pd.DataFrame, scores: Scores, genes: pd.Index
) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Each region that has edges: its number, their rows, its scores, and their two columns and sign."""
    first, second = (genes.get_indexer(edges[end]) for end in PAIR)
    sign, regions = -np.sign(edges["precision"].to_numpy(np.float64)), edges["region"].to_numpy(str)
    for region, rows in enumerate(runs(scores.spots.region)):
        own = np.flatnonzero(regions == scores.spots.region_names[region])
        if len(own):
            yield region, own, scores.values[rows], first[own], second[own], sign[own]
