"""A hub score that allows for abundance: counting noise hides the edges of a gene with few counts."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.tables.edges import PAIR
from svgmrf.tissue.counts import row_chunks

_HIGHEST_POWER = 3
_GENES_PER_POWER = 30
# With fewer genes the trend would pass through most of them.
_LEAST_GENES_FOR_A_TREND = 8
_DIGITS = 9


def region_means(cohort: AnnData, rows: np.ndarray, regions: np.ndarray) -> pd.DataFrame:
    """Genes × regions: the mean count a spot. `regions` labels the ascending `rows`."""
    labels, codes, sizes = np.unique(regions, return_inverse=True, return_counts=True)
    sums = np.zeros((cohort.n_vars, len(labels)))
    for own, counts in row_chunks(cohort, rows):
        sums += sparse.csc_matrix(counts.T) @ np.eye(len(labels))[codes[np.searchsorted(rows, own)]]
    return pd.DataFrame(sums / sizes, index=cohort.var["gene"].astype(str).to_numpy(), columns=labels)


def with_hub_scores(hubs: pd.DataFrame, edges: pd.DataFrame, means: pd.DataFrame) -> pd.DataFrame:
    """The table of `find_hubs` on these `edges`, with `mean_count`, `hub_score` and `hub_percentile`.

    The score is log2 of a gene's degree over the usual degree of that region's genes of like abundance.
    """
    mean_count, score = np.empty((2, len(hubs)))
    in_tissue = means.mean(axis=1)
    for region, rows in hubs.groupby("region", observed=True).indices.items():
        genes = hubs["gene"].to_numpy(str)[rows]
        mean_count[rows] = means.loc[genes, str(region)]
        abundance = pd.DataFrame({"region": mean_count[rows], "tissue": in_tissue[genes].to_numpy()})
        score[rows] = _beyond_trend(_log_degrees(edges[edges["region"] == region], genes), abundance)
    scored = hubs.assign(mean_count=mean_count, hub_score=score.round(_DIGITS))
    return scored.assign(
        hub_percentile=100 * scored.groupby("region", observed=True)["hub_score"].rank(pct=True)
    )


def _log_degrees(edges: pd.DataFrame, genes: np.ndarray) -> np.ndarray:
    """Genes of one degree are spread over half an edge either way, by the strength of their edges.

    Most genes have an edge or two. Left tied, they would be ranked by their scarcity alone.
    """
    sizes = pd.Series(np.repeat(edges["partial_correlation"].abs().to_numpy(), 2))
    by_gene = sizes.groupby(edges[PAIR].to_numpy(str).ravel())
    degree, strength = by_gene.size()[genes], by_gene.sum()[genes].round(_DIGITS)
    peers = strength.groupby(degree)
    return np.log2(degree - 0.5 + (peers.rank() - 0.5) / peers.transform("size")).to_numpy()


def _beyond_trend(values: np.ndarray, abundance: pd.DataFrame) -> np.ndarray:
    """Residuals on a polynomial in the rank of the region's mean, and a line in that of the tissue's."""
    if len(values) < _LEAST_GENES_FOR_A_TREND:
        return values - values.mean()
    ranks = abundance.rank(pct=True) - 0.5
    terms = np.vander(ranks["region"], 1 + np.clip(len(values) // _GENES_PER_POWER, 1, _HIGHEST_POWER))
    if len(values) >= _GENES_PER_POWER:
        terms = np.column_stack([terms, ranks["tissue"]])
    return values - terms @ np.linalg.lstsq(terms, values)[0]
