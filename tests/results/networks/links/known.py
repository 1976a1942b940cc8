"""Links of programmes whose members are given."""

import numpy as np
import pandas as pd

from svgmrf.annotated.cohort import as_cohort
from svgmrf.covariation.spots import Depth
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.links.fitted import with_fit
from svgmrf.results.networks.links.scores import link_scores
from svgmrf.results.networks.links.tables import link_tables


def scored(planted, *, cells=False, depth_genes=None):
    """Depth is from `depth_genes`, by default those outside the programmes."""
    cohort = as_cohort(planted.adata)
    means = np.asarray(cohort.X.mean(axis=0)).ravel()
    genes = {
        str(number): pd.Series(means[own] / (1 + 0.3 * means[own]), own)
        for number, own in enumerate(np.flatnonzero(cohort.var["gene"].isin(own)) for own in planted.members)
    }
    weights = np.ones(cohort.n_vars) if depth_genes is None else np.isin(range(cohort.n_vars), depth_genes)
    depth, regions = Depth(weights, True), planted.adata.obs["region"].to_numpy(str)
    return link_scores(cohort, np.arange(cohort.n_obs), regions, genes, depth, cells=cells)


def tables_of(scores, stable=None, technical=()):
    return link_tables(scores, scores.programmes, stable or scores.programmes, technical)


def fitted(scores):
    return with_fit(
        tables_of(scores), scores.regions, 1 - np.eye(len(scores.regions)), alpha=0.05, q=1, gamma=None
    )


def found(table):
    return {(int(a), int(b)) for a, b in table.loc[table["adjusted_p"] < 0.05, PAIR].to_numpy()}
