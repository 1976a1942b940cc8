"""Links of programmes whose members are given."""

import numpy as np

from svgmrf.annotated.cohort import as_cohort
from svgmrf.covariation.spots import Depth
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.links.scores import link_scores
from svgmrf.results.networks.links.tables import link_tables


def scored(planted, *, cells=False, depth_genes=None):
    """Depth is from `depth_genes`, by default those outside the programmes."""
    cohort = as_cohort(planted.adata)
    genes = {
        str(number): np.flatnonzero(cohort.var["gene"].isin(own))
        for number, own in enumerate(planted.members)
    }
    weights = np.ones(cohort.n_vars) if depth_genes is None else np.isin(range(cohort.n_vars), depth_genes)
    depth, regions = Depth(weights, True), planted.adata.obs["region"].to_numpy(str)
    return link_scores(cohort, np.arange(cohort.n_obs), regions, genes, depth, cells=cells)


def tables_of(scores, firm=None):
    return link_tables(
        scores, scores.programmes, firm or scores.programmes, 1 - np.eye(len(scores.regions)), q=1
    )


def found(table):
    return {(int(a), int(b)) for a, b in table.loc[table["adjusted_p"] < 0.05, PAIR].to_numpy()}
