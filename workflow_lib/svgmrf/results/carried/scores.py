"""Each carried programme's score in each spot, and the programme of this tissue that it matches."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.records import Record
from svgmrf.covariation.poisson_lognormal import omega_table, score_genes
from svgmrf.covariation.spots import SpotCounts
from svgmrf.covariation.strength import count_weights
from svgmrf.results.carried.judgement import Carried

# A match shares a quarter of its map's variance, and more members than one abundant gene.
_MATCHING_MAPS, _MATCHING_GENES = 0.5, 2


def carried_weights(programme: Carried, abundance: np.ndarray) -> np.ndarray:
    """Of the members that were found. `abundance` is of all the columns of the counts."""
    weights = programme.found["map_weight"].fillna(1).clip(lower=0).to_numpy()
    # On a panel, the members that set it apart from other programmes at home may be missing.
    is_enough = programme.is_enough(int(np.count_nonzero(weights * abundance[programme.columns])))
    return weights if is_enough else np.ones(len(weights))


def carried_scores(spots: SpotCounts, programmes: list[Carried], measured: np.ndarray) -> pd.DataFrame:
    """log2 of the members' expression over the tissue's mean, by the spots' cohort rows.

    The members' weighted counts are scored as one gene's would be, so a shallow spot lies nearer the usual
    value and leans to neither side. Each section is held to the members that it `measured`.
    """
    totals = np.asarray(spots.counts.sum(axis=0, dtype=np.float64)).ravel()
    means = totals / len(spots.depth)
    rates = totals / np.maximum(np.bincount(spots.section, spots.depth) @ measured, 1)
    scores = pd.DataFrame(np.nan, spots.rows, [own.name for own in programmes], np.float32)
    for own in programmes:
        columns = own.columns
        weights = count_weights(carried_weights(own, means), means[columns])
        known = measured[:, columns]
        expected = known @ (weights * rates[columns])
        is_enough = (expected > 0) & [own.is_enough(genes) for genes in known.sum(axis=1)]
        rows = np.flatnonzero(is_enough[spots.section])
        if len(rows):
            seen = (spots.counts[:, columns] @ weights)[rows]
            logs = _expected_logs(seen, (spots.depth * expected[spots.section])[rows])
            scores.loc[spots.rows[rows], own.name] = logs / np.float32(np.log(2))
    return scores


def _expected_logs(counts: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The expected logarithm of each spot's rate over the mean rate, given its count."""
    spots = np.flatnonzero(counts).astype(np.int32)
    ends, bounds = np.array([0, len(spots)]), np.array([0, len(depth)])
    logs = score_genes(ends, spots, counts[spots].astype(np.float32), depth, bounds, omega_table())[0][0]
    return logs - np.log(np.exp(logs).mean())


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
