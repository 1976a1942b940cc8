"""The edges between genes once the programmes are held fixed, in each region.

The paper's backward map finds the pairs that may be edges. Its threshold takes more from a shallow region
than from a deep one, so each of those pairs is then measured without it, given the two genes' other partners.
"""

from dataclasses import replace

import numpy as np
from anndata import AnnData
from scipy import sparse, special
from scipy.sparse.csgraph import minimum_spanning_tree

from svgmrf.annotated.networks import NetworkData
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import stage
from svgmrf.covariation.removal import LEAST_OWN_VARIANCE, Coverage, Removal
from svgmrf.covariation.residuals import GENES_FOR_COMMON_SCALE, pair_products
from svgmrf.covariation.scores import Scores, noise_aware_scores
from svgmrf.covariation.spatial_variance import SpatialVariance, two_sided_p
from svgmrf.covariation.spots import TYPICAL_DISPERSION, gather_spots, runs
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.estimator.fitting.backward import invert_components
from svgmrf.estimator.fitting.solver import rates
from svgmrf.estimator.model import EIGENVALUE_FLOOR
from svgmrf.estimator.tiles import spatial_tiles
from svgmrf.results.networks.estimates import Estimates, Measured
from svgmrf.results.programmes.stored import stored_programmes

# The shares of the pairs that may be mere chance, and real but indirect.
_CHANCE_RATE, _INDIRECT_RATE = 0.05, 0.1
# The threshold, as a constant times √(log d / n): for all regions together, and for one alone.
_C_NU_POOLED, _C_NU_ALONE = 1.4, 1.6
# They bound the cost, and leave the smallest regions some spots to spare.
_MOST_CANDIDATES, _MOST_PARTNERS, _SPOTS_PER_PROGRAMME = 3_000, 20, 5
# Of the genes that load most on a programme, and of the largest loading.
_LEADING_GENES, _LEADING_SHARE = 20, 0.3
# Among fewer genes, one cause and a tree fit alike.
_FEWEST_LEADING = 7
# One cause's misfit over the tree's: under 0.1 for planted programmes, and over 0.5 for planted networks.
# A programme that many genes follow has more than one cause in tissue, and is no network for that.
_MISFIT, _MISFIT_IF_BROAD = 0.4, 1.5
# The variance of a gene's log rate is not known below this.
_LEAST_DISPERSION = 0.05
_EDGES_PER_CHUNK = 250
# Of a gene's variance given its partners. Its echo is not known beyond this share of noise.
_MOST_NOISE = 0.75
_LEAST_EIGENVALUE = 0.05


@stage
def backward(
    adata: AnnData, data: NetworkData, *, programmes_key: str | None = None, key_added: str = "networks"
) -> None:
    """Find the pairs of genes that go together beyond the programmes, and measure them in each region."""
    step = Step(adata, "backward", key_added, "networks")
    source = step.take(data.origin, "data", "network_data")
    programmes = stored_programmes(step, step.need("programmes", programmes_key))
    columns = programmes.loadings.index.get_indexer(data.genes)
    loadings = programmes.loadings.iloc[columns].fillna(0).to_numpy(np.float32)
    section = np.unique(step.cohort.obs["section"].to_numpy(str)[data.rows], return_inverse=True)[1]
    labels, order = np.unique(data.regions), np.argsort(section, kind="stable")
    regions = [order[data.regions[order] == label] for label in labels]

    causes = loadings[:, [not is_module(data.values, own) for own in loadings.T]]
    removals = [
        _without(causes, np.asfortranarray(data.values[rows]), section[rows], means)
        for rows, means in zip(regions, data.means, strict=True)
    ]
    pairs = _candidates(removals)
    estimates = Estimates.of(np.zeros((0, 2)), labels.tolist())
    if len(pairs):
        used, ends = np.unique(pairs, return_inverse=True)
        counts = gather_spots(step.cohort, columns[used], data.regions, data.rows, depth=programmes.depth)
        left = np.array([own.squares()[used] / len(own.values) for own in removals])
        reliability, found = _reliability(noise_aware_scores(counts), left), []
        for removal, rows, own in zip(removals, regions, reliability, strict=True):
            places = data.positions[rows], section[rows], data.blocks[rows]
            tile = spatial_tiles(places[0], None, *places[1:])
            found.append(_partials(removal, used, ends.reshape(-1, 2), own, SpatialVariance(*places), tile))
        measured, plain = zip(*found, strict=True)
        estimates = Estimates.of(np.sort(data.genes[pairs], axis=1), estimates.regions, measured)
        estimates = estimates[_significant(estimates, np.transpose(plain), len(data.genes))]
    step.add_table("estimates", estimates.table())
    step.record.state = source | {"genes": data.genes.tolist()}
    step.finish()


def is_module(values: np.ndarray, loadings: np.ndarray) -> bool:
    """Whether a programme's leading genes are a network of their own, which holding it fixed would erase.

    One hidden cause is set against a tree of edges, which has as many parameters.
    """
    leading = np.argsort(-np.abs(loadings))[:_LEADING_GENES]
    leading = leading[np.abs(loadings[leading]) > _LEADING_SHARE * np.abs(loadings).max(initial=0)]
    if len(leading) < _FEWEST_LEADING:
        return True
    products = values[:, leading].T.astype(np.float64) @ values[:, leading]
    spread = np.sqrt(np.maximum(products.diagonal(), 1e-12))
    correlation = products / np.outer(spread, spread)
    np.fill_diagonal(correlation, 1)
    tree = minimum_spanning_tree(np.triu(np.log(np.maximum(1 - correlation**2, 1e-9)), 1)).sum()
    own = np.full(len(leading), 0.5)
    for _ in range(50):
        sizes, axes = np.linalg.eigh(correlation / np.sqrt(np.outer(own, own)))
        shared = np.sqrt(own * max(sizes[-1] - 1, 0)) * axes[:, -1]
        own = np.maximum(1 - shared**2, 0.01)
    implied = np.outer(shared, shared) + np.diag(own)
    factor = np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, correlation)) - len(own)
    perfect = np.linalg.slogdet(correlation)[1] + len(own) * (len(own) - 3) / 2 / len(values)
    return bool(
        factor - perfect > (_MISFIT_IF_BROAD if len(own) == _LEADING_GENES else _MISFIT) * (tree - perfect)
    )


def _without(loadings: np.ndarray, values: np.ndarray, section: np.ndarray, means: np.ndarray) -> Removal:
    number = np.unique(section, return_inverse=True)[1]
    removal = Removal(values, Coverage(number, np.array([values[rows].any(axis=0) for rows in runs(number)])))
    own = np.maximum(1 - (loadings**2).sum(axis=1), LEAST_OWN_VARIANCE)
    if np.count_nonzero(means) >= GENES_FOR_COMMON_SCALE:
        # In a panel, one common gene's rise is a fall of all the others.
        removal.remove_common_scale(np.sqrt(means / (1 + TYPICAL_DISPERSION * means)), own)
    removal.regress_on((loadings / own[:, None])[:, : len(values) // _SPOTS_PER_PROGRAMME])
    return removal


def _correlations(removal: Removal, genes: np.ndarray | slice) -> np.ndarray:
    """Of what is left of some genes, less as much as the removal itself may have made.

    That amount is a rough figure in a small region, so it only ever brings a correlation nearer to zero.
    """
    values, induced = removal.values[:, genes], removal.induced()[genes] @ removal.mean_slopes[genes].T
    products = values.T @ values
    induced = induced + induced.T
    np.fill_diagonal(induced, 0)
    products -= induced.clip(np.minimum(products, 0), np.maximum(products, 0), out=induced)
    scale = np.where(products.diagonal() > 1e-3, products.diagonal(), np.inf) ** -0.5
    products *= scale
    products *= scale[:, None]
    return products


def _candidates(removals: list[Removal]) -> np.ndarray:
    """Pairs of columns, the likeliest first: from each region's backward map and the tissue's."""
    n_genes = removals[0].values.shape[1]
    free = np.array([len(own.values) - own.weights.shape[1] for own in removals])
    pooled, found = np.zeros((n_genes, n_genes), np.float32), []
    for removal, size in zip(removals, free.tolist(), strict=True):
        correlations = _correlations(removal, slice(None))
        found.append(_backward_entries(correlations, size, _C_NU_ALONE, _unit(removal.values)))
        pooled += correlations * (size / float(free.sum()))
    found.append(_backward_entries(pooled, int(free.sum()), _C_NU_POOLED))
    pairs, evidence = (np.concatenate(parts) for parts in zip(*found, strict=True))
    pairs = pairs[np.argsort(-evidence, kind="stable")]
    pairs = pairs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])]
    partners, kept = np.zeros(n_genes, int), []
    for pair in pairs[: 2 * _MOST_CANDIDATES]:
        if partners[pair].max() < _MOST_PARTNERS:
            partners[pair] += 1
            kept.append(pair)
    return np.array(kept[:_MOST_CANDIDATES], int).reshape(-1, 2)


def _backward_entries(
    correlations: np.ndarray, size: int, c_nu: float, values: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs whose entry agrees in sign with their correlation, and that entry in standard errors."""
    nu = c_nu * float(rates(len(correlations), size))
    first, second = np.divmod(np.flatnonzero(np.abs(correlations) > nu), len(correlations))
    first, second = first[first > second], second[first > second]
    if values is not None:
        errors = np.maximum(_chance_errors(values, first, second) * np.sqrt(size), 1)
        first, second = (own[np.abs(correlations[first, second]) > nu * errors] for own in (first, second))
    seen = correlations[first, second].astype(np.float64)
    lower = sparse.csr_array((seen - np.sign(seen) * nu, (first, second)), shape=correlations.shape)
    inverse = invert_components(lower, np.zeros(len(correlations), bool), EIGENVALUE_FLOOR, np.float32)[0]
    entries = -np.sign(seen) * inverse.values[inverse.row_start[first] + inverse.rank[second]]
    return np.column_stack([first, second])[entries > 0], entries[entries > 0] * np.sqrt(size)


def _chance_errors(values: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of the correlations of unit columns. Two genes that meet in a few spots only have a large one."""
    chunks = (np.linalg.norm(products, axis=1) for _, products in pair_products(values, first, second))
    return np.concatenate([np.zeros(0), *chunks])


def _reliability(scores: Scores, left: np.ndarray) -> np.ndarray:
    """Regions × genes: of the share of variance that the programmes have `left`, what is not counting noise.

    One region tells little of a faint gene's own variance, so that is pooled, on the scale of log rates.
    """
    total = np.array([scores.values[rows].var(axis=0) for rows in runs(scores.spots.region)])
    gain, noise = (own / np.where(total > 0, total, np.inf) for own in (scores.response**2, scores.noise))
    sizes = np.bincount(scores.spots.region)
    dispersion = sizes @ (gain * (left - noise)) / np.maximum(sizes @ gain**2, 1e-12)
    signal = gain * np.maximum(dispersion, _LEAST_DISPERSION)
    return signal / np.where(signal > 0, signal + noise, np.nan)


def _partials(
    removal: Removal,
    genes: np.ndarray,
    ends: np.ndarray,
    reliability: np.ndarray,
    space: SpatialVariance,
    tile: np.ndarray,
) -> tuple[Measured, np.ndarray]:
    """Each pair's correlation given its other partners, and the plain one, as without counting noise."""
    correlations, values = _correlations(removal, genes), _unit(removal.values[:, genes])
    reliability = np.where(correlations.diagonal() > 0, reliability, np.nan)
    np.fill_diagonal(correlations, 1)
    lift = reliability[ends].prod(axis=1) ** -0.5
    present = ends[np.isfinite(lift)]
    partners = sparse.csr_array((np.ones(len(present)), tuple(present.T)), shape=correlations.shape)
    partners = sparse.csr_array(partners + partners.T)
    leaving, partial = _given_partners(correlations, partners, reliability)
    residuals = _unit(values @ leaving.T)
    free = np.maximum(len(values) - removal.weights.shape[1] - np.diff(partners.indptr)[ends].max(axis=1), 1)
    smooth, parts = np.sqrt(space.autocovariances(residuals).pair_inflation(*ends.T)), []
    for chunk in np.array_split(np.arange(len(ends)), -(-len(ends) // _EDGES_PER_CHUNK)):
        first, second = ends[chunk].T
        products = residuals[:, first] * residuals[:, second]
        influence = (products - products.mean(axis=0)) * lift[chunk]
        # Two rare genes that never meet have hardly any products, and are no surer for that.
        least = (lift * smooth)[chunk] * np.maximum(
            free[chunk] ** -0.5, _chance_errors(values, first, second)
        )
        parts.append(
            Measured.from_influence(partial[first, second] * lift[chunk], influence, space, tile, least)
        )
    measured = Measured.joined(parts)
    return measured, np.where(np.isnan(measured.value), np.nan, correlations[tuple(ends.T)] * lift)


def _given_partners(
    correlations: np.ndarray, partners: sparse.csr_array, reliability: np.ndarray
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Rows that regress each gene on its partners, and its partial correlation with each."""
    slopes, partials, noise = partners.astype(np.float32), partners.copy(), np.zeros(len(reliability))
    for gene in np.flatnonzero(np.diff(partners.indptr)):
        row = slice(*partners.indptr[gene : gene + 2])
        own = [gene, *partners.indices[row]]
        sizes, axes = np.linalg.eigh(correlations[np.ix_(own, own)].astype(np.float64))
        precision = (axes / np.maximum(sizes, _LEAST_EIGENVALUE)) @ axes.T
        slopes.data[row] = precision[0, 1:] / precision[0, 0]
        partials.data[row] = -precision[0, 1:] / np.sqrt(precision[0, 0] * precision.diagonal()[1:])
        noise[gene] = min((1 - reliability[gene]) * precision[0, 0], _MOST_NOISE)
    # Each end allows for its own partners, and the pair is no edge where either's explain it.
    partials = _up_to(partials, partials.T)
    # A gene is held fixed only as well as it is counted, which leaves an echo between its partners.
    echo = (partials * (noise / (1 - noise))) @ partials
    return slopes + sparse.eye_array(len(noise), dtype=np.float32), partials - _up_to(echo, partials)


def _up_to(values: sparse.csr_array, limits: sparse.csr_array) -> sparse.csr_array:
    """`values`, held between 0 and `limits`."""
    return sparse.csr_array(values.maximum(limits.minimum(0)).minimum(limits.maximum(0)))


def _unit(values: np.ndarray) -> np.ndarray:
    size = np.linalg.norm(values, axis=0)
    return values / np.where(size > 1e-6, size, np.inf)


def _significant(estimates: Estimates, plain: np.ndarray, n_genes: int) -> np.ndarray:
    """The pairs whose `plain` correlation is real, and remains once their other partners are held fixed.

    The spots chose the pairs, so the errors of the first test are counted over all pairs of genes.
    """
    correlated = adjusted_p(_p(replace(estimates, value=plain)), n_genes * (n_genes - 1) // 2) < _CHANCE_RATE
    return adjusted_p(np.where(correlated, _p(estimates), np.nan)) < _INDIRECT_RATE


def _p(estimates: Estimates) -> np.ndarray:
    """In the tissue, or in one region."""
    mean, variance = estimates.pooled()
    alone = np.nan_to_num(two_sided_p(estimates.value, estimates.variance, estimates.degrees), nan=1)
    return np.minimum(2 * special.ndtr(-np.abs(mean) / np.sqrt(variance)), alone.min(axis=1) * alone.shape[1])
