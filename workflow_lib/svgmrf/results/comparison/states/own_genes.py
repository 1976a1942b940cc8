"""The genes whose state can be put down to one programme."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from svgmrf.covariation.spots import SpotCounts
from svgmrf.results.comparison.states.makeup import Makeup, makeup_of
from svgmrf.results.programmes.stored import StoredProgrammes

# Times its next loading. Else macrophages "express" IGKC wherever plasma cells lie beside them.
_CLEAR_LEAD = 1.5
# A gene that a programme expresses in one region only follows it loosely overall, and is no member.
# It is tested from this share of the weakest member's loading, but has no say in the programme's amount.
_FOLLOWER_LOADING, _MOST_FOLLOWERS, _NO_SAY = 0.7, 30, 1e-4
# To measure a programme's amount with one gene left out; and for its typical gene to mean something.
_FEWEST_MEASURING, _FEWEST_TESTED = 3, 5


@dataclass(frozen=True)
class OwnGenes:
    """Those of all programmes, since any may be another source of a gene. Only some are `tested`."""

    names: pd.DataFrame  # programme, gene
    tested: np.ndarray
    programme: np.ndarray  # numbers from 0
    weights: np.ndarray  # each gene's share of its programme
    spots: SpotCounts

    def makeup(self, parts: list[np.ndarray]) -> Makeup:
        means = np.asarray(self.spots.counts.mean(axis=0, dtype=np.float64)).ravel()
        return makeup_of(self.spots, self.programme, self.weights / np.maximum(means, 1e-9), parts)


def own_genes(programmes: StoredProgrammes) -> OwnGenes | None:
    """None where no trusted programme has genes enough."""
    loadings, trusted, parts = programmes.loadings.fillna(0), programmes.trusted, []
    # With columns of zeros, so that a lone programme has a next loading.
    values = np.pad(loadings.to_numpy(), ((0, 0), (0, 2)))
    leader, (second, first) = values.argmax(axis=1), np.sort(values, axis=1)[:, -2:].T
    for name, weights in programmes.weights.items():
        own = loadings[name][(leader == loadings.columns.get_loc(name)) & (first > _CLEAR_LEAD * second)]
        weights = weights[weights.index.isin(own.index) & (weights > 0)]
        if len(weights) < _FEWEST_MEASURING:
            continue
        tested = name in trusted and len(weights) >= _FEWEST_TESTED
        followers = own[own >= _FOLLOWER_LOADING * own[weights.index].min()].drop(weights.index)
        followers = followers.nlargest(_MOST_FOLLOWERS * tested).index
        weights = weights.reindex([*weights.index, *followers], fill_value=_NO_SAY)
        parts.append(
            pd.DataFrame(
                {"programme": name, "gene": weights.index, "weight": weights.to_numpy(), "tested": tested}
            )
        )
    if not any(part["tested"].any() for part in parts):
        return None
    genes = pd.concat(parts, ignore_index=True)
    return OwnGenes(
        genes[["programme", "gene"]],
        genes["tested"].to_numpy(),
        pd.factorize(genes["programme"])[0],
        genes["weight"].to_numpy(),
        programmes.counts(loadings.index.get_indexer(genes["gene"])),
    )
