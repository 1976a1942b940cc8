"""From counts to components that sections share."""

import logging

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse
from threadpoolctl import threadpool_limits

from svgmrf.errors import InputError
from svgmrf.stages.integrate.shared import shared_components
from svgmrf.stages.integrate.shifts import without_section_shifts
from svgmrf.stages.integrate.variable_genes import most_voted, standardised_variance
from svgmrf.tissue.counts import gene_counts, read_rows, row_chunks, section_rows
from svgmrf.tissue.normalise import log_normalise

logger = logging.getLogger(__name__)

_MAX_Z_SCORE = 10
_SPOTS_PER_HARMONY_CLUSTER = 30
_MAX_HARMONY_CLUSTERS = 100


def integrate(
    cohort: AnnData, *, method: str, variable_genes: int, pcs: int, seed: int, components: str = "pca"
) -> np.ndarray:
    """Spots × at most `pcs` components, which are `pca` or `shared` between neighbours.

    `method` is harmony, rpca or none; one section needs none.
    """
    if method not in ("harmony", "rpca", "none"):
        raise InputError("integration.method", f"{method!r} is not a method.", "Use harmony, rpca or none.")
    if components not in ("shared", "pca"):
        raise InputError("integration.components", f"{components!r} is not a kind.", "Use shared or pca.")
    rows = list(section_rows(cohort).values())
    method = method if len(rows) > 1 else "none"
    if method == "rpca" and components == "shared":
        raise InputError(
            "integration.components",
            "RPCA joins sections by their principal components, and cannot give `shared` ones.",
            "Set it to pca, or set integration.method to harmony.",
        )
    # Threads change the rounding, which the clustering steps downstream would amplify.
    with threadpool_limits(1):
        totals, order = _content_order(cohort)
        sections = pd.factorize(cohort.obs["section"].to_numpy(str)[order])[0]
        if components == "shared":
            found = shared_components(cohort, totals, n_genes=variable_genes, n_components=pcs)[order]
            _check_width(found.shape[1], cohort.n_obs)
            if method == "harmony":
                positions, patients = cohort.obsm["microns"][order], _patients(cohort.obs)[order]
                found = without_section_shifts(found, positions, sections, patients)
        else:
            scores = np.array([standardised_variance(read_rows(cohort, own)) for own in rows])
            genes = most_voted(scores, variable_genes)
            width = min(pcs, len(genes) - 1, cohort.n_obs - 1)
            _check_width(width, cohort.n_obs)
            logger.info("%d components of %d variable genes in %d spots", width, len(genes), cohort.n_obs)
            values = log_normalise(gene_counts(cohort, genes), totals)[order]
            if method == "rpca":
                values = _rpca_corrected(values, sections, width)
            found = _principal_components(values, width, seed)
        if method == "harmony":
            found = _harmonised(found, sections, seed)
    return found[np.argsort(order)]


def _content_order(cohort: AnnData) -> tuple[np.ndarray, np.ndarray]:
    """The spots' totals, and an order that follows from their counts: Harmony depends on the order."""
    totals, gene_totals = np.zeros(cohort.n_obs, dtype=np.int64), np.zeros(cohort.n_vars, dtype=np.int64)
    for rows, counts in row_chunks(cohort):
        whole = counts.astype(np.int64)
        totals[rows] = whole.sum(axis=1).A1
        gene_totals += whole.sum(axis=0).A1
    marks = np.concatenate([counts @ gene_totals for _, counts in row_chunks(cohort)])
    return totals, np.lexsort((marks, totals))


def _check_width(n_components: int, n_spots: int) -> None:
    if n_components < 1:
        raise InputError(
            "the sections",
            f"fewer than two genes vary among the {n_spots} spot(s), too few to find regions.",
            "Check the input with `svgmrf check`, or lower qc.min_counts and qc.min_genes.",
        )


def _principal_components(values: sparse.csr_matrix, n_components: int, seed: int) -> np.ndarray:
    """PCA of the genes' z-scores, capped from above. Centring is implicit, so the matrix stays sparse."""
    from sklearn.decomposition import PCA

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


def _patients(obs: pd.DataFrame) -> np.ndarray:
    """A number for each spot's patient; failing that for its block, or for its section."""
    column = next(
        (name for name in ("patient", "block") if name in obs and obs[name].nunique() > 1), "section"
    )
    return pd.factorize(obs[column])[0]
