"""From counts to principal components that sections share."""

import logging

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse
from sklearn.decomposition import PCA
from threadpoolctl import threadpool_limits

from svgmrf.errors import InputError
from svgmrf.stages.integrate.variable_genes import select_variable_genes
from svgmrf.tissue.normalise import log_normalise

logger = logging.getLogger(__name__)

_MAX_Z_SCORE = 10
_SPOTS_PER_HARMONY_CLUSTER = 30
_MAX_HARMONY_CLUSTERS = 100


def integrate(cohort: AnnData, *, method: str, variable_genes: int, pcs: int, seed: int) -> np.ndarray:
    """Spots × at most `pcs` components. `method` is harmony, rpca or none; one section needs none."""
    if method not in ("harmony", "rpca", "none"):
        raise InputError("integration.method", f"{method!r} is not a method.", "Use harmony, rpca or none.")
    counts = sparse.csr_matrix(cohort.X)
    sections = np.unique(cohort.obs["section"].to_numpy(str), return_inverse=True)[1]
    # Threads change the rounding, which the clustering steps downstream would amplify.
    with threadpool_limits(1):
        genes = select_variable_genes(counts, sections, variable_genes)
        n_components = min(pcs, len(genes) - 1, len(sections) - 1)
        if n_components < 1:
            raise InputError(
                "the sections",
                f"only {len(genes)} gene(s) vary among the {len(sections)} spot(s), too few to find regions.",
                "Check the input with `svgmrf check`, or lower qc.min_counts and qc.min_genes.",
            )
        logger.info("%d components of %d variable genes in %d spots", n_components, len(genes), len(sections))
        totals = np.asarray(counts.sum(axis=1)).ravel()
        values = log_normalise(counts[:, genes], totals)
        # Harmony depends on the order of spots and sections, so give it one that follows from their content.
        order = np.lexsort((counts @ np.asarray(counts.sum(axis=0, dtype=np.int64)).ravel(), totals))
        values, sections = values[order], pd.factorize(sections[order])[0]
        several = sections.max() > 0
        if method == "rpca" and several:
            values = _rpca_corrected(values, sections, n_components)
        components = _principal_components(values, n_components, seed)
        if method == "harmony" and several:
            components = _harmonised(components, sections, seed)
    return components[np.argsort(order)]


def _principal_components(values: sparse.csr_matrix, n_components: int, seed: int) -> np.ndarray:
    """PCA of the genes' z-scores, capped from above. Centring is implicit, so the matrix stays sparse."""
    scaled = values.astype(np.float64)
    n_spots, n_genes = scaled.shape
    genes = scaled.indices
    mean = np.bincount(genes, scaled.data, n_genes) / n_spots
    variance = np.bincount(genes, scaled.data**2, n_genes) / n_spots - mean**2
    deviation = np.sqrt(np.maximum(variance, 1e-12))
    scaled.data = np.minimum(scaled.data / deviation[genes], (_MAX_Z_SCORE + mean / deviation)[genes])
    return PCA(n_components, svd_solver="arpack", random_state=seed).fit_transform(scaled)


def _rpca_corrected(values: sparse.csr_matrix, sections: np.ndarray, dims: int) -> sparse.csr_matrix:
    from svgmrf.stages.integrate.rpca import integrate_rpca

    spots = [np.flatnonzero(sections == section) for section in np.unique(sections)]
    corrected = integrate_rpca([values[rows].toarray() for rows in spots], dims=dims)
    return sparse.vstack([sparse.csr_matrix(part) for part in corrected])[np.argsort(np.concatenate(spots))]


def _harmonised(components: np.ndarray, sections: np.ndarray, seed: int) -> np.ndarray:
    from harmonypy import run_harmony

    logger.info("Harmony on %d sections", sections.max() + 1)
    clusters = int(np.clip(len(sections) // _SPOTS_PER_HARMONY_CLUSTER, 2, _MAX_HARMONY_CLUSTERS))
    harmony = run_harmony(
        components,
        {"section": sections},
        "section",
        nclust=clusters,
        # The settings of Harmony 1. Those of version 2 stop after one round when sections differ much.
        lamb=1,
        epsilon_harmony=1e-4,
        verbose=False,
        random_state=seed,
        ncores=1,
    )
    return np.asarray(harmony.Z_corr, dtype=np.float64)
