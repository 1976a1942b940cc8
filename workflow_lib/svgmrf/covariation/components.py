"""The leading principal components of scores, and how large noise alone makes them."""

import numpy as np
from scipy.sparse.linalg import eigsh

from svgmrf.covariation.spots import SpotCounts, run_starts, runs

_EXTRA_VECTORS = 15  # beyond those asked for, so that the last of those converges in a few rounds
_EXACT_GENES = 300  # up to which the exact decomposition is the quicker
# With more spots a gene, the noise's variances lie so close to a faint programme's that a few rounds cannot
# part them: at 120, they miss a tenth of it. Below this they miss 3% at most.
_EXACT_SPOTS_PER_GENE = 20


def leading_components(
    values: np.ndarray, count: int, *, start: np.ndarray | None = None, rounds: int = 6
) -> tuple[np.ndarray, np.ndarray]:
    """At most `count` variances, largest first, and their directions (genes × components).

    Exact where that is quick or needed. Else by subspace iteration, which can begin at the directions `start`
    of a similar matrix.
    """
    n_spots, n_genes = values.shape
    if n_genes <= _EXACT_GENES or (start is None and n_spots >= _EXACT_SPOTS_PER_GENE * n_genes):
        variances, directions = np.linalg.eigh((values.T @ values).astype(np.float64) / n_spots)
        return variances[::-1][:count], directions[:, ::-1][:, :count].astype(np.float32)
    basis = np.random.default_rng(0).standard_normal(
        (n_genes, min(count + _EXTRA_VECTORS, n_genes)), np.float32
    )
    if start is not None:
        basis[:, : start.shape[1]] = start[:, : basis.shape[1]]
    for _ in range(rounds):
        basis = np.linalg.qr(values.T @ (values @ basis))[0]
    projected = (values @ basis).astype(np.float64)
    variances, turn = np.linalg.eigh(projected.T @ projected / n_spots)
    return variances[::-1][:count], (basis @ turn[:, ::-1][:, :count]).astype(np.float32)


def marchenko_pastur_edge(n_spots: int, n_genes: int) -> float:
    """The largest variance among the components of independent genes of unit variance."""
    return float((1 + np.sqrt(n_genes / n_spots)) ** 2)


def scrambled_edge(
    values: np.ndarray, spots: SpotCounts, certain: np.ndarray, rng: np.random.Generator
) -> float:
    """The largest variance among the components once each gene is moved on by its own number of tiles.

    That unlinks the genes, but keeps what lifts noise above the Marchenko-Pastur edge: neighbours that are
    alike, and regions that vary more than others. The directions `certain` are taken out first, since a
    small region has too few tiles to unlink the genes of a strong programme.
    """
    n_spots, n_genes = values.shape
    # Summed region by region, so that no second matrix of all spots is held.
    products = np.zeros((n_genes, n_genes), np.float32)
    for rows in runs(spots.region):
        # The cuts of a block move together, and so stay as alike as they are.
        order = np.lexsort((*spots.positions[rows].T, spots.tile[rows]))
        scrambled = certain @ (values[rows] @ certain).T
        np.subtract(values[rows].T, scrambled, out=scrambled)
        for gene, shift in enumerate(rng.choice(run_starts(spots.tile[rows][order]), n_genes).tolist()):
            scrambled[gene] = scrambled[gene, np.roll(order, -shift)]
        products += scrambled @ scrambled.T
        del scrambled
    if n_genes <= _EXACT_GENES:
        return float(np.linalg.eigvalsh(products.astype(np.float64))[-1]) / n_spots
    start = rng.standard_normal(n_genes, np.float32)
    return float(eigsh(products, 1, v0=start, tol=0.02, return_eigenvectors=False)[0]) / n_spots
