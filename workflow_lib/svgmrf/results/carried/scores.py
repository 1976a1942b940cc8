"""Each carried programme's score in each spot, and the programme of this tissue that it matches."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.records import Record
from svgmrf.covariation.spots import SpotCounts
from svgmrf.covariation.strength import count_weights
from svgmrf.results.carried.judgement import Carried
from svgmrf.results.programmes.activity import map_of
from svgmrf.tissue.neighbours import tissue_graph

# A match shares a quarter of its map's variance, and more members than one abundant gene.
_MATCHING_MAPS, _MATCHING_GENES = 0.5, 2
_FAINT_SHARE = 0.5  # of the median member's counts, at which a member keeps half of its weight


def carried_weights(programme: Carried, abundance: np.ndarray) -> np.ndarray:
    """Of the members that were found. `abundance` is of all the columns of the counts.

    A member that is far fainter here than the others counts for less, or its noise would make the map.
    """
    weights, own = (
        programme.found["map_weight"].fillna(1).clip(lower=0).to_numpy(),
        abundance[programme.columns],
    )
    # On a panel, the members that set it apart from other programmes at home may be missing.
    if not programme.is_enough(int(np.count_nonzero(weights * own))):
        weights = np.ones(len(weights))
    return weights * own / (own + _FAINT_SHARE * np.median(own[weights * own > 0]))


def carried_scores(spots: SpotCounts, programmes: list[Carried], measured: np.ndarray) -> pd.DataFrame:
    """The maps, by the spots' cohort rows. Each section is held to the members that it `measured`."""
    totals = np.asarray(spots.counts.sum(axis=0, dtype=np.float64)).ravel()
    means = totals / len(spots.depth)
    rates = totals / np.maximum(np.bincount(spots.section, spots.depth) @ measured, 1)
    scores = np.full((len(programmes), len(spots.rows)), np.nan, np.float32)
    neighbours = tissue_graph(spots.positions, spots.section)
    for own, score in zip(programmes, scores, strict=True):
        columns = own.columns
        weights = count_weights(carried_weights(own, means), means[columns])
        known = measured[:, columns]
        expected = known @ (weights * rates[columns])
        is_enough = (expected > 0) & [own.is_enough(genes) for genes in known.sum(axis=1)]
        predicted = spots.depth * np.where(is_enough, expected, 1)[spots.section]
        every = map_of(spots.counts[:, columns] @ weights, predicted, spots.section, neighbours)
        np.copyto(score, every, where=is_enough[spots.section])
    return pd.DataFrame(scores.T, spots.rows, [own.name for own in programmes])


def native_matches(
    adata: AnnData,
    native: Record | None,
    spots: SpotCounts,
    scores: pd.DataFrame,
    members: Mapping[str, list[str]],
) -> pd.DataFrame:
    """Among this tissue's programmes that share members with it, the one whose map is most like its own."""
    matches = pd.DataFrame({"match": "", "match_correlation": np.nan}, index=scores.columns)
    if native is None or scores.empty:
        return matches
    maps = native.slot(adata, "programme_scores").iloc[spots.rows].set_axis(scores.index)
    maps, scores = (table - table.groupby(spots.stratum).transform("mean") for table in (maps, scores))
    own_members = native.table("programme_genes")
    for name in scores:
        shared = own_members.loc[own_members["gene"].isin(members[name]), "programme"].value_counts()
        alike = maps[sorted(shared.index[shared >= _MATCHING_GENES])].corrwith(scores[name])
        if len(alike) and alike.max() >= _MATCHING_MAPS:
            matches.loc[name] = [alike.idxmax(), alike.max()]
    return matches
