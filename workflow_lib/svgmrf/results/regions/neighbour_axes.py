"""The axes along which a spot covaries most with its neighbours, summed up section by section.

Principal components spend themselves on noise that differs from spot to spot; these do not. The idea is
that of MULTISPATI (Dray, Saïd and Débias 2008).
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from anndata import AnnData
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh
from scipy.spatial import KDTree

from svgmrf.tissue.counts import read_rows, row_chunks, section_rows
from svgmrf.tissue.neighbours import tissue_graph

logger = logging.getLogger(__name__)
# Seurat's cap, so that a gene seen in a few spots cannot make an axis.
_MAX_Z_SCORE = 10
_VALUES_PER_CHUNK = 8_000_000
# The embedding has three dimensions.
_FEWEST_COMPONENTS = 3
# A targeted panel's size. Its genes were chosen for the tissue, and choosing again gains nothing.
_FEWEST_GENES = 300
# A false discovery rate. A few genes of noise among many do not make an axis.
_SHARE_BY_CHANCE = 0.1
# Only noise gives an axis a negative covariance. It reaches up to 1.7 times as far on the positive side.
_NOISE_MARGIN = 2.0
# With far more genes than spots, noise passes that margin, but not this many times over.
_BEYOND_DOUBT = 3.0
# Between draws of noise, the leading covariance differs by about 5%.
_ABOVE_CHANCE = 1.25
# Logs of small counts follow depth even in noise, and not in a straight line.
_DEPTH_DEGREE, _DEPTH_CLASSES = 3, 20


@dataclass(frozen=True)
class _Scale:
    """Turns counts into capped z-scores of log values. They are not centred, and so stay sparse."""

    depth: float
    totals: np.ndarray
    deviation: np.ndarray
    cap: np.ndarray

    def apply(self, counts: sparse.csr_matrix, rows: np.ndarray, genes: np.ndarray) -> sparse.csr_matrix:
        values = _logs(counts[:, genes], self.totals[rows], self.depth)
        values.data /= self.deviation[genes][values.indices]
        np.minimum(values.data, self.cap[genes][values.indices], out=values.data)
        return values


@dataclass(frozen=True)
class _Section:
    rows: np.ndarray
    graph: sparse.csr_matrix
    by_place: np.ndarray  # an order in which spots that follow each other lie together


def shared_components(
    cohort: AnnData, totals: np.ndarray, *, n_genes: int, n_components: int
) -> tuple[np.ndarray, int]:
    """Spots × 3 to `n_components`, from the `n_genes` most spatial genes; and how many stand clear of noise.

    That is none where the tissue has no pattern but its depth. Covariances are taken within sections, so that
    no axis is spent on a difference between them.
    """
    rows = list(section_rows(cohort).values())
    sections = [_section(own, cohort.obsm["microns"][own]) for own in rows]
    scale = _scale(cohort, totals, sections)
    if np.count_nonzero(scale.deviation) < 2:
        return np.empty((cohort.n_obs, 0)), 0
    components, clearness = _components(cohort, sections, scale, n_genes, n_components)
    n_clear = max(int(np.count_nonzero(clearness > 1)), 1)
    pattern = _leading_covariance(components, totals, sections, _DEPTH_DEGREE)
    if pattern * clearness[0] > _BEYOND_DOUBT * _leading_covariance(components, totals, sections, 0):
        return components, n_clear
    # Axes that are fitted to noise look spatial too. Swapping spots of like depth shows how much.
    swapped = [_section(own, cohort.obsm["microns"][own][_swaps(totals[own])]) for own in rows]
    noise = _components(cohort, swapped, scale, n_genes, n_components)[0]
    by_chance = _leading_covariance(noise, totals, swapped, _DEPTH_DEGREE)
    return components, n_clear if pattern > _ABOVE_CHANCE * by_chance else 0


def _components(
    cohort: AnnData, sections: list[_Section], scale: _Scale, n_genes: int, n_components: int
) -> tuple[np.ndarray, np.ndarray]:
    genes = np.flatnonzero(scale.deviation)
    if len(genes) > min(n_genes, _FEWEST_GENES):
        covariances = np.zeros(len(genes))
        for own, around in _with_surroundings(cohort, sections, scale, genes):
            covariances += np.einsum("ij,ij->j", own, around)
        genes = genes[_most_spatial(covariances, n_genes)]
    products = np.zeros((len(genes), len(genes)))
    for own, around in _with_surroundings(cohort, sections, scale, genes):
        products += own.T @ around
    axes, clearness = _clear_axes(products + products.T, min(n_components, cohort.n_obs - 1))
    logger.info("%d components of %d genes in %d spots", axes.shape[1], len(genes), cohort.n_obs)
    components = np.vstack([scale.apply(counts, rows, genes) @ axes for rows, counts in row_chunks(cohort)])
    components -= components.mean(axis=0)
    # An axis has no sign of its own, and samples of spots follow the first one.
    return components * np.where(np.sum(components**3, axis=0) < 0, -1, 1), clearness


def _leading_covariance(
    components: np.ndarray, totals: np.ndarray, sections: list[_Section], degree: int
) -> float:
    """The most that neighbours share along any axis, beyond a polynomial in their depth."""
    shared = np.zeros((components.shape[1],) * 2)
    for section in sections:
        own, depth = components[section.rows], np.log1p(totals[section.rows])
        basis = linalg.orth(np.vander(depth - depth.mean(), degree + 1))
        rest = own - basis @ (basis.T @ own)
        shared += rest.T @ (_row_means(section.graph) @ rest)
    return float(linalg.eigvalsh(shared + shared.T)[-1])


def _swaps(totals: np.ndarray) -> np.ndarray:
    """For each spot another of about its depth."""
    by_depth, ranks = np.argsort(totals, kind="stable"), np.arange(len(totals))
    mixed = np.lexsort((np.random.default_rng(0).random(len(totals)), ranks * _DEPTH_CLASSES // len(totals)))
    return by_depth[mixed][np.argsort(by_depth)]


def _section(rows: np.ndarray, positions: np.ndarray) -> _Section:
    return _Section(rows, tissue_graph(positions, np.zeros(len(rows))), KDTree(positions).indices)


def _logs(counts: sparse.csr_matrix, totals: np.ndarray, depth: float) -> sparse.csr_matrix:
    values = counts.data.astype(np.float32)
    values *= np.repeat((depth / np.maximum(totals, 1)).astype(np.float32), np.diff(counts.indptr))
    return sparse.csr_matrix((np.log1p(values, out=values), counts.indices, counts.indptr), counts.shape)


def _scale(cohort: AnnData, totals: np.ndarray, sections: list[_Section]) -> _Scale:
    # A fixed depth of 10,000 would put a shallow spot's single count far above its zeros.
    depth = max(float(np.median(totals)), 1.0)
    sums, scatter = np.zeros((2, cohort.n_vars))
    for section in sections:
        own = np.zeros(cohort.n_vars)
        for rows, counts in row_chunks(cohort, section.rows):
            values = _logs(counts, totals[rows], depth)
            values.data = values.data.astype(np.float64)
            own += values.sum(axis=0).A1
            values.data **= 2
            scatter += values.sum(axis=0).A1
        sums += own
        scatter -= own**2 / len(section.rows)
    variance = scatter / cohort.n_obs
    deviation = np.sqrt(np.where(variance > 1e-10, variance, 0))
    cap = _MAX_Z_SCORE + sums / cohort.n_obs / np.maximum(deviation, 1e-5)
    return _Scale(depth, totals, deviation.astype(np.float32), cap.astype(np.float32))


def _with_surroundings(
    cohort: AnnData, sections: list[_Section], scale: _Scale, genes: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Chunks of spots × genes, centred in their section: the spots' values, and the means around them."""
    step = max(_VALUES_PER_CHUNK // len(genes), 100)
    for section in sections:
        values = scale.apply(read_rows(cohort, section.rows), section.rows, genes)
        mean = (np.ones(values.shape[0]) @ values / values.shape[0]).astype(np.float32)
        walk = _row_means(section.graph)
        for start in range(0, len(section.rows), step):
            spots = section.by_place[start : start + step]
            weights = (walk[spots] + walk[spots] @ walk).tocoo()
            # Two steps can lead back to the spot, whose own noise must stay out.
            weights.data[weights.col == spots[weights.row]] = 0
            reached = np.union1d(spots, weights.col)
            centred = values[reached].toarray()
            centred -= mean
            yield centred[np.searchsorted(reached, spots)], _row_means(weights.tocsr()[:, reached]) @ centred


def _row_means(weights: sparse.csr_matrix) -> sparse.csr_matrix:
    return (sparse.diags(1 / np.maximum(weights.sum(axis=1).A1, 1e-9)) @ weights).astype(np.float32).tocsr()


def _most_spatial(covariances: np.ndarray, most: int) -> np.ndarray:
    """Genes that chance put on top would give axes that only look spatial. Chance puts as many at the bottom,
    so the list ends where those would make up a tenth of it."""
    best_first = np.argsort(-covariances, kind="stable")
    by_chance = np.searchsorted(np.sort(covariances), -covariances[best_first], side="right")
    clear = np.flatnonzero(by_chance <= _SHARE_BY_CHANCE * np.arange(1, len(covariances) + 1))
    return np.sort(best_first[: min(max(clear.max(initial=0) + 1, _FEWEST_GENES), most)])


def _clear_axes(covariance: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The leading axes, and their strengths as multiples of the most that noise gives."""
    if len(covariance) > _FEWEST_GENES + 4 * most:
        # Both ends of the spectrum, in a tenth of the time. The start follows the genes, and not their order.
        start = covariance.diagonal()
        lowest = eigsh(covariance, 1, which="SA", v0=start, tol=1e-4, return_eigenvectors=False)[0]
        strengths, axes = eigsh(covariance, most, which="LA", v0=start, tol=1e-9)
    else:
        strengths, axes = linalg.eigh(covariance, driver="evd")
        lowest = strengths[0]
    clearness = strengths[::-1] / max(-_NOISE_MARGIN * lowest, 1e-30)
    kept = min(max(np.count_nonzero(clearness > 1), _FEWEST_COMPONENTS), most)
    return axes[:, ::-1][:, :kept].copy(), clearness[:kept]
