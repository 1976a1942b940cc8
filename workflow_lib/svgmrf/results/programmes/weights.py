"""Each member's share of its programme. Level, strength, map, name, label and flag all rest on these."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spots import SpotCounts
from svgmrf.covariation.strength import count_weights

# Each programme's columns of the counts, with their `count_weights`.
Members = Mapping[str, tuple[np.ndarray, np.ndarray]]
# None outweighs the mean of the first five, or the programme would be little more than that gene.
_EVEN_LEADERS = 5


def mean_response(scores: Scores) -> np.ndarray:
    """How far each gene's score rises with its log rate. A loading over this is free of counting noise."""
    response = np.average(scores.response, axis=0, weights=np.bincount(scores.spots.region))
    return np.where(response > 0, response, np.inf)


def member_shares(loadings: np.ndarray, programme: int, response: np.ndarray) -> np.ndarray:
    """They add up to 1. `loadings` is the members × all programmes, and `response` their `mean_response`.

    A share is the product of how steeply the gene rises with the programme and how closely it follows it.
    An abundant gene can follow closely and hardly rise, as ribosomal genes do with lymphocytes. A gene that
    follows another programme as closely has no share, unless that is true of all members.
    """
    loadings = np.nan_to_num(loadings).astype(np.float64)
    own = loadings[:, programme]
    lead = own - np.delete(loadings, programme, axis=1).max(axis=1, initial=0)
    shares = (np.maximum(lead, 0) if (lead > 0).any() else own) ** 2 / response
    shares = np.minimum(shares, np.sort(shares[shares > 0])[-_EVEN_LEADERS:].mean())
    return shares / shares.sum()


def weights_by_programme(members: pd.DataFrame) -> dict[str, pd.Series]:
    """From the table of members: each programme's weights by gene, the largest first."""
    return {
        str(name): own.set_index("gene")["weight"].sort_values(ascending=False, kind="stable")
        for name, own in members.groupby("programme", sort=False)
    }


def weighted_members(spots: SpotCounts, genes: pd.Index, weights: Mapping[str, pd.Series]) -> Members:
    """`genes` names the columns of `spots.counts`, and `weights` has each programme's by gene."""
    means = np.asarray(spots.counts.sum(axis=0, dtype=np.float64)).ravel() / len(spots.depth)
    columns = {programme: genes.get_indexer(own.index) for programme, own in weights.items()}
    return {name: (own, count_weights(weights[name].to_numpy(), means[own])) for name, own in columns.items()}
