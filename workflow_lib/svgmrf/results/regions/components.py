"""From counts to the components that regions are found in, without the differences between sections.

A section's mean holds its batch effect, which must go, and its own mix of regions, which must stay. Harmony
cannot mend a large shift, but does restore a moderate difference in the mix, so the mean is removed first.
"""

import logging
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse, stats
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.errors import InputError
from svgmrf.results.regions.neighbour_axes import shared_components
from svgmrf.tissue.counts import gene_counts, gene_totals, read_rows, row_chunks, section_rows
from svgmrf.tissue.measured import is_measured, listed_genes
from svgmrf.tissue.neighbours import smooth, tissue_graph
from svgmrf.tissue.normalise import log_normalise

logger = logging.getLogger(__name__)
# Seurat's scale.max, which keeps a few extreme spots from making a component.
_MAX_Z_SCORE = 10
# Harmony's own rule for its number of clusters.
_SPOTS_PER_HARMONY_CLUSTER, _MAX_HARMONY_CLUSTERS = 30, 100
# Seurat's span for the trend of variance on mean. The trend is smooth, so a few knots trace it.
_TREND_SPAN, _TREND_KNOTS = 0.3, 50
# A typical distance needs only a sample of a section's spots, and of the others'.
_PROBES, _LANDMARKS = 200, 4000
# Rounds of averaging over neighbours, without which counting noise would set those distances.
_SMOOTHING = 2
# A section keeps its mean if that leaves it at most this share of the distance from other patients' spots.
_CLEARLY_NEARER = 0.7


class Components(NamedTuple):
    values: np.ndarray
    n_clear: int
    """How many hold more than noise: 0 if only depth has a pattern. Of principal components, all."""


@dataclass(frozen=True)
class _OnlySome:
    """Counts, in memory or on disk, in which the genes that are not `kept` have none."""

    counts: Any
    kept: np.ndarray

    def __getitem__(self, rows: slice) -> sparse.csr_matrix:
        some = sparse.csr_matrix(self.counts[rows], copy=True)
        some.data *= self.kept[some.indices]
        some.eliminate_zeros()
        return some


@stage
def components(
    adata: AnnData,
    *,
    integration: str = setting("integration.method"),
    components: str = setting("integration.components"),
    variable_genes: int = setting("integration.variable_genes"),
    pcs: int = setting("integration.pcs"),
    random_state: int = setting("seed"),
) -> None:
    """Reduce the counts to the components that regions are found in. `sv.tl.regions` begins with this.

    Returns
    -------
    Adds `obsm["X_components"]`, unless it is there with these settings.
    """
    if components == "auto":
        components = "pca" if integration == "rpca" else "shared"
    chosen: dict[str, Any] = {
        "method": integration,
        "components": components,
        "variable_genes": variable_genes,
        "pcs": pcs,
        "seed": random_state,
    }
    state = chosen | records.remembered(adata, "reading")
    if records.has_result(adata, "components", state):
        return
    step = Step(adata, "components")
    step.record.reads["var"] = ""
    step.record.state = state
    cohort = step.cohort
    # Principal components would be spent on a gene that a section lacks, even if its file lists it.
    everywhere = (listed_genes(cohort) & (components == "shared")) | (cohort.obs["section"].nunique() == 1)
    if not everywhere.all():
        totals = [gene_totals(cohort, rows) for rows in section_rows(cohort).values()]
        everywhere |= is_measured(np.array(totals)).all(axis=0)
    if not everywhere.all():
        # Sections of different panels would otherwise get regions of their own.
        shared = _OnlySome(cohort.X, everywhere)
        like = {name: getattr(cohort, name) for name in ("obs", "obsm", "n_obs", "n_vars")}
        cohort = cast(AnnData, SimpleNamespace(X=shared, **like))
    found = integrate(cohort, **chosen)
    step.add("obsm", "X_components", np.asarray(found.values))
    step.finish(clear_components=found.n_clear)


def stored_components(step: Step) -> np.ndarray:
    record = step.need("components")
    # Its one slot, whatever the format version called it.
    return record.slot(step.adata, next(iter(record.slots)))


def integrate(
    cohort: AnnData, *, method: str, variable_genes: int, pcs: int, seed: int, components: str = "pca"
) -> Components:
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
            found, n_clear = shared_components(cohort, totals, n_genes=variable_genes, n_components=pcs)
            found = found[order]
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
            found, n_clear = _principal_components(values, width, seed), width
        if method == "harmony":
            found = _harmonised(found, sections, seed)
    return Components(found[np.argsort(order)], n_clear)


def _content_order(cohort: AnnData) -> tuple[np.ndarray, np.ndarray]:
    """The spots' totals, and an order that follows from their counts: Harmony depends on the order."""
    totals, gene_totals = np.zeros(cohort.n_obs, dtype=np.int64), np.zeros(cohort.n_vars, dtype=np.int64)
    for rows, counts in row_chunks(cohort):
        whole = sparse.csr_matrix((counts.data.astype(np.int64), counts.indices, counts.indptr), counts.shape)
        totals[rows] = whole @ np.ones(cohort.n_vars, np.int64)
        gene_totals += np.ones(len(rows), np.int64) @ whole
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
    from svgmrf.results.regions.rpca import integrate_rpca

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


def most_voted(scores: np.ndarray, n_genes: int) -> np.ndarray:
    """Sorted columns of the genes that are among the `n_genes` most variable in the most sections.

    Each section has its row of `scores`, so that a gene is not chosen for differing between them.
    """
    ranks = stats.rankdata(-scores, axis=1)
    voted = np.ma.masked_where((ranks > n_genes) | (scores == 0), ranks)
    votes = voted.count(axis=0)
    best_first = np.lexsort((-scores.sum(axis=0), np.ma.median(voted, axis=0).filled(np.inf), -votes))
    return np.sort(best_first[: min(n_genes, np.count_nonzero(votes))])


def standardised_variance(counts: sparse.csr_matrix) -> np.ndarray:
    """Each gene's variance over that of genes with its mean, clipped so that one spot counts for little."""
    n_spots, n_genes = counts.shape
    genes, values = counts.indices, counts.data.astype(np.float64)
    mean = np.bincount(genes, values, n_genes) / n_spots
    variance = (np.bincount(genes, values**2, n_genes) - n_spots * mean**2) / max(n_spots - 1, 1)
    varying = variance > 1e-9
    if not varying.any():
        return np.zeros(n_genes)
    expected = np.full(n_genes, np.inf)
    expected[varying] = np.exp(_trend(np.log(mean[varying]), np.log(variance[varying])))
    squares = np.minimum((values - mean[genes]) ** 2 / expected[genes], n_spots)
    zeros = n_spots - np.bincount(genes, minlength=n_genes)
    return (np.bincount(genes, squares, n_genes) + zeros * mean**2 / expected) / (n_spots - 1)


def _trend(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Local quadratic regression with tricube weights (loess), interpolated between knots."""
    knots = np.union1d(
        np.quantile(x, np.linspace(0, 1, _TREND_KNOTS)), np.linspace(x.min(), x.max(), _TREND_KNOTS)
    )
    fitted = []
    for knot in knots:
        offset = x - knot
        width = 1.001 * np.quantile(np.abs(offset), _TREND_SPAN, method="higher") + 1e-9
        near = np.abs(offset) < width
        root_weight = (1 - np.abs(offset[near] / width) ** 3) ** 1.5
        design = np.vander(offset[near], 3) * root_weight[:, None]
        fitted.append(np.linalg.lstsq(design, y[near] * root_weight)[0][-1])
    return np.interp(x, knots, fitted)


def without_section_shifts(
    components: np.ndarray, positions: np.ndarray, sections: np.ndarray, patients: np.ndarray
) -> np.ndarray:
    """Each section centred, unless it clearly matches other patients better where it lies.

    That is so for a section of nearly one region, which centring would put between all regions.
    `sections` count from 0, and the rows are in an order that follows their content.
    """
    shifts = pd.DataFrame(components).groupby(sections).mean().to_numpy(copy=True)
    smoothed = smooth(components - shifts[sections], tissue_graph(positions, sections), _SMOOTHING)
    for section in range(len(shifts)):
        own = np.flatnonzero(sections == section)
        others = np.flatnonzero((sections != section) & ~np.isin(patients, np.unique(patients[own])))
        # A smaller rest of the cohort is no yardstick.
        if len(others) < len(own):
            continue
        probes, others = smoothed[_spread(own, _PROBES)], _spread(others, _LANDMARKS)
        excess = shifts[section] - shifts[sections[others]].mean(axis=0)
        centred, left = (
            cdist(spots, smoothed[others]).min(axis=1).mean() for spots in (probes, probes + excess)
        )
        if left < _CLEARLY_NEARER * centred:
            shifts[section] -= excess
            smoothed[own] += excess
    return components - shifts[sections]


def _spread(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[:: -(-len(rows) // most)]
