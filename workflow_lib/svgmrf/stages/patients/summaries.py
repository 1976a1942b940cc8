"""Reduces each section to its levels, strengths, correlations and shares. It never sees the conditions."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.covariation.spots import SpotCounts, gather_spots
from svgmrf.stages.patients.measures import Measured
from svgmrf.stages.patients.pair_measures import pair_measure, pair_sums
from svgmrf.stages.patients.programme_measures import background_weights, programme_measures, programme_sums
from svgmrf.tissue.counts import row_chunks

if TYPE_CHECKING:
    from anndata import AnnData

# In fewer spots, removing the programmes leaves little of a correlation.
FEWEST_SPOTS = 50


def summarise_sections(
    cohort: "AnnData",
    regions: pd.Series,
    loadings: pd.DataFrame,
    members: Mapping[str, Sequence[str]],
    pairs: Sequence[tuple[str, str]],
) -> pd.DataFrame:
    """A row for each section and feature. Spots without a region are left out.

    `loadings` has a row for each selected gene, named as in `var["gene"]`, and a column for each programme.
    """
    rows = np.flatnonzero(regions.notna())
    labels = regions.iloc[rows].to_numpy(str)
    section = cohort.obs["section"].to_numpy(str)
    sizes = pd.crosstab(section[rows], labels)
    tables = [_shares(sizes.to_numpy()).table("share", list(sizes.index), list(sizes.columns))]
    spots = sizes.sum(axis=1)[lambda total: total >= FEWEST_SPOTS]
    if spots.empty or not (members or pairs):
        return tables[0]

    names, spots = list(spots.index), spots.to_numpy()[:, None]
    genes, selected = pd.Index(cohort.var["gene"]), loadings.index
    columns = _numbers(genes, selected)
    member_columns = [_numbers(selected, own) for own in members.values()]
    pair_columns = _numbers(selected, [gene for pair in pairs for gene in pair]).reshape(-1, 2)
    gathered = gather_spots(cohort, columns, labels, rows)
    counts, section_of = gathered.counts.tocsr(), section[gathered.rows]
    means = _mean_counts(cohort, rows)
    weights = background_weights(means, [columns[own] for own in member_columns])
    background = None if weights is None else _weighted_totals(cohort, weights)
    by_programme, by_pair = [], []
    for name in names:
        scores = noise_aware_scores(_one_section(gathered, counts, section_of == name))
        depth = None if background is None else background[scores.spots.rows]
        by_programme.append(programme_sums(scores, member_columns, means[columns], depth))
        if pairs:
            by_pair.append(pair_sums(scores, loadings.to_numpy(np.float32), pair_columns))
    if members:
        level, strength = programme_measures(np.array(by_programme), spots)
        tables += [level.table("level", names, [*members]), strength.table("strength", names, [*members])]
    if pairs:
        first, second = map(list, zip(*pairs, strict=True))
        tables.append(pair_measure(np.array(by_pair), spots).table("correlation", names, first, second))
    return pd.concat(tables, ignore_index=True)


def _shares(sizes: np.ndarray) -> Measured:
    """The variance is that of the share's angle, the arcsine of its root."""
    spots = sizes.sum(axis=1, keepdims=True)
    return Measured(sizes / spots, 1 / (4 * spots), spots, np.array(np.nan))


def _numbers(genes: pd.Index, wanted: Sequence[str] | pd.Index) -> np.ndarray:
    return np.array([genes.get_loc(gene) for gene in wanted], np.int64)


def _one_section(spots: SpotCounts, counts: sparse.csr_matrix, own: np.ndarray) -> SpotCounts:
    """Its regions stay apart as strata, but count as one: a patient may have only a few spots of each."""
    stratum, tile = (np.unique(labels[own], return_inverse=True)[1] for labels in (spots.stratum, spots.tile))
    return SpotCounts(
        counts[own].tocsc(), spots.depth[own], spots.rows[own], np.zeros_like(stratum), stratum, tile, [""]
    )


def _mean_counts(cohort: "AnnData", rows: np.ndarray) -> np.ndarray:
    totals = np.zeros(cohort.n_vars)
    for _, chunk in row_chunks(cohort, rows):
        totals += np.bincount(chunk.indices, chunk.data, cohort.n_vars)
    return totals / len(rows)


def _weighted_totals(cohort: "AnnData", weights: np.ndarray) -> np.ndarray:
    return np.concatenate([chunk @ weights for _, chunk in row_chunks(cohort)])
