"""The hidden factors behind the scores, turned so that each is a group of genes that rise together."""

from dataclasses import dataclass, field

import numpy as np

from svgmrf.covariation.components import leading_components, marchenko_pastur_edge, scrambled_edge
from svgmrf.covariation.removal import LEAST_OWN_VARIANCE
from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spatial_variance import SpatialVariance

MOST_PROGRAMMES = 60  # bounds the cost; a tumour's section has up to 30
# In edges of the noise. The edge is itself uncertain by some 5%, and past 2.5 a component is no chance.
_ABOVE_NOISE, _CERTAIN = 1.1, 2.5
# With very many spots the edge lies close to 1, and only its excess over 1 is uncertain.
_ABOVE_EXCESS = 1.2
# Planted members load down to about this share of their leaders, and other genes far below it.
_MEMBER_SHARE, LEADING_GENES = 0.43, 5
# Standard errors. Of 20,000 unrelated genes, one passes five in fewer than one programme of a hundred.
_MEMBER_ERRORS = 5
# Spatial standard errors, for the last of the fewest members. The best groups of independent, smooth genes
# reach 3.5, and the programmes of real tissue lie above 6.
_COHERENT_ERRORS, _TESTED_MEMBERS = 4, 20
# Fewer genes are a few coupled pairs. A small panel has only two or three markers of a cell type.
_FEWEST_MEMBERS, _FEWEST_IN_A_PANEL, _PANEL_GENES = 5, 3, 100
# Three genes are also enough if they load like the markers of a rare cell type. No network's hub does.
_MARKER_LOADING = 0.6
# A factor is measured by its 30 leading genes, less a quarter of the first one's loading. The long tail of
# a loading is what other programmes share, and it differs between halves of a tissue.
_VOTING_SHARE, _MOST_VOTERS, _SHARPENING_ROUNDS = 0.25, 30, 2
# Two measures this alike are one programme, which the rotation split by its abundant and its faint genes.
_SAME_MEASURE = 0.9
# The opposite of all factors is a programme if its genes load this share of what a typical one's leaders do.
_OPPOSITE_SHARE = 0.6
_LEAST_MEASURE_VARIANCE = 0.01  # keeps the whitening finite where two measures nearly coincide


@dataclass(frozen=True)
class Factors:
    loadings: np.ndarray  # genes × programmes, by falling variance: each gene's correlation with the factor
    members: np.ndarray  # genes × programmes, true or false
    directions: np.ndarray  # the leading components, from which a refit can start
    least_loading: float  # below which chance could explain a loading
    # Genes × programmes: they turn the scores into the factors, which are uncorrelated.
    weights: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.float32))


def find_factors(scores: Scores) -> Factors:
    """The factors that stand above the noise, and whose members covary more than smooth genes happen to."""
    values, spots, n_genes = scores.values, scores.spots, _usable_genes(scores.values)
    variances, directions = np.zeros(0), np.zeros((values.shape[1], 0), np.float32)
    if n_genes >= _FEWEST_IN_A_PANEL:
        variances, directions = leading_components(values, MOST_PROGRAMMES)
        edge = marchenko_pastur_edge(len(values), n_genes)
        certain = directions[:, variances > _CERTAIN * edge]
        edge = max(edge, scrambled_edge(values, spots, certain, np.random.default_rng(0)))
        high = variances > min(_ABOVE_NOISE * edge, 1 + _ABOVE_EXCESS * (edge - 1))
        variances, directions = variances[high], directions[:, high]
    found = _factors(values, variances, directions, _MEMBER_ERRORS / np.sqrt(len(values)))
    if not found.loadings.shape[1]:
        return found
    space = spots.space()
    while not (coherent := _coherence(values, found, space) >= _COHERENT_ERRORS).all():
        found = _settled(values, found.loadings[:, coherent], directions, found.least_loading, rounds=1)
    return found


def refit_factors(values: np.ndarray, whole: Factors) -> Factors:
    """The same search, with as many components, in some of the spots that gave `whole`."""
    components = leading_components(values, whole.directions.shape[1], start=whole.directions, rounds=3)
    return _factors(values, *components, whole.least_loading)


def varimax(directions: np.ndarray) -> np.ndarray:
    """The rotation that puts each column's weight on as few rows as it can."""
    # In single precision, the processor's rounding decides in which round a slow rotation stops.
    precise = directions.astype(np.float64)
    rotation, reached = np.eye(directions.shape[1]), 0.0
    for _ in range(200):
        turned = precise @ rotation
        squares = turned * turned
        left, sizes, right = np.linalg.svd(precise.T @ (turned * (squares - squares.mean(axis=0))))
        rotation = left @ right
        if sizes.sum() < reached * (1 + 1e-5):
            break
        reached = sizes.sum()
    return rotation.astype(directions.dtype)


def _factors(
    values: np.ndarray, variances: np.ndarray, directions: np.ndarray, least_loading: float
) -> Factors:
    loadings = directions * np.sqrt(np.maximum(variances, 0)).astype(np.float32)
    if len(variances):
        # Rotating the unscaled directions keeps one dominant factor from pulling the others towards it.
        loadings = loadings @ varimax(directions)
        loadings *= np.where((loadings**3).sum(axis=0) < 0, -1, 1)
        loadings = _with_opposite(loadings, least_loading, _fewest_members(values))
    return _settled(values, loadings, directions, least_loading, rounds=_SHARPENING_ROUNDS)


def _with_opposite(loadings: np.ndarray, least_loading: float, fewest: int) -> np.ndarray:
    """Adds the genes that are high where no factor is. Six exclusive cell types span only five components."""
    others = np.flatnonzero(~members_of(loadings, least_loading).any(axis=1))
    if len(others) < fewest:
        return loadings
    opposite = -np.ones(loadings.shape[1], np.float32)
    for _ in range(3):
        leaders = others[np.argsort(loadings[others] @ opposite)[-fewest:]]
        opposite = loadings[leaders].mean(axis=0)
        opposite /= max(np.linalg.norm(opposite), 1e-9)
    along = loadings @ opposite
    usual = np.median(np.sort(loadings, axis=0)[-fewest])
    if along[leaders].min() < _OPPOSITE_SHARE * usual:
        return loadings
    return np.column_stack([loadings, np.where(np.isin(np.arange(len(along)), others), along, 0)])


def _settled(
    values: np.ndarray, loadings: np.ndarray, directions: np.ndarray, least_loading: float, *, rounds: int
) -> Factors:
    """Sharpened `rounds` times, and again for as long as a factor has too few members and is dropped."""
    fewest, weights = _fewest_members(values), loadings
    while loadings.shape[1]:
        enough = members_of(loadings, least_loading).sum(axis=0) >= _needed(loadings, fewest)
        if rounds <= 0 and enough.all():
            break
        loadings, weights = _sharpen(values, loadings[:, enough])
        rounds -= 1
    order = np.argsort(-(loadings**2).sum(axis=0), kind="stable")
    loadings = loadings[:, order]
    return Factors(
        loadings, members_of(loadings, least_loading), directions, least_loading, weights[:, order]
    )


def _sharpen(values: np.ndarray, loadings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Measure each factor by its leading genes alone. Gives all genes' loadings on those, and the weights.

    A programme then depends less on which other components happened to pass the edge.
    """
    votes = _even_votes(loadings, _MOST_VOTERS)
    voters = np.flatnonzero(votes.any(axis=1))
    measures = values[:, voters] @ votes[voters]
    joining = _joining(measures.T @ measures)
    votes, measures = votes @ joining, measures @ joining
    spread = np.sqrt(np.einsum("ij,ij->j", measures, measures) / len(values))
    measures /= spread
    whitening = _whitening(measures)
    covariances = values.T @ measures / len(values)
    # A gene's own noise is in the measure that it votes on, and would raise its loading.
    own = np.maximum(1 - ((covariances @ whitening) ** 2).sum(axis=1), LEAST_OWN_VARIANCE)
    return (covariances - own[:, None] * votes / spread) @ whitening, votes / spread @ whitening


def factor_weights(values: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """The `weights` of factors whose loadings are known."""
    votes = _even_votes(loadings, _MOST_VOTERS)
    votes /= (values @ votes).std(axis=0)
    return votes @ _whitening(values @ votes)


def _whitening(measures: np.ndarray) -> np.ndarray:
    """Makes measures of unit variance uncorrelated, and changes each as little as it can."""
    sizes, axes = np.linalg.eigh(measures.T @ measures / len(measures))
    return (axes / np.sqrt(np.maximum(sizes, _LEAST_MEASURE_VARIANCE))) @ axes.T


def _joining(products: np.ndarray) -> np.ndarray:
    """Measures × programmes: adds up the measures that are all but the same, the most alike first."""
    joining = np.eye(len(products), dtype=np.float32)
    while joining.shape[1] > 1:
        joined = joining.T @ products @ joining
        size = np.sqrt(np.diag(joined))
        alike = np.triu(joined / np.outer(size, size), 1)
        first, second = np.unravel_index(alike.argmax(), alike.shape)
        if alike[first, second] < _SAME_MEASURE:
            break
        joining[:, first] += joining[:, second]
        joining = np.delete(joining, second, axis=1)
    return joining


def _coherence(values: np.ndarray, found: Factors, space: SpatialVariance) -> np.ndarray:
    """For each factor, the spatial standard errors by which its fewest members each follow the others.

    The other factors are taken out first, or a chance group could pass by the genes that it borrows.
    """
    errors, loadings, factors = [], found.loadings, values @ found.weights
    needed = _needed(loadings, _fewest_members(values))
    for number, votes in enumerate(_even_votes(loadings, _TESTED_MEMBERS).T):
        voters, places = votes > 0, np.arange(np.count_nonzero(votes))
        genes = values[:, voters] - factors @ (loadings[voters] * (np.arange(loadings.shape[1]) != number)).T
        others = (genes @ votes[voters])[:, None] - genes * votes[voters]
        rings = space.autocovariances(np.hstack([genes, others]))
        variance = rings.squares[places] * rings.squares[places + len(places)] / len(values)
        variance *= rings.pair_inflation(places, places + len(places))
        each = np.einsum("ij,ij->j", genes, others, dtype=np.float64) / np.sqrt(np.maximum(variance, 1e-12))
        errors.append(np.sort(each)[-needed[number]] if len(each) >= needed[number] else 0)
    return np.array(errors)


def _even_votes(loadings: np.ndarray, count: int) -> np.ndarray:
    """Of the `count` leading genes. None outvotes the first five, or it would come to be the whole factor."""
    level = np.minimum(loadings, leaders_mean(loadings))
    return votes_of(level) * leading(loadings, count)


def leading(loadings: np.ndarray, count: int) -> np.ndarray:
    """A mask of each column's `count` largest."""
    if len(loadings) <= count:
        return np.ones(loadings.shape, bool)
    return loadings > np.partition(loadings, -count - 1, axis=0)[-count - 1]


def votes_of(loadings: np.ndarray) -> np.ndarray:
    """Weights that measure each programme by its leading genes."""
    return np.maximum(loadings - _VOTING_SHARE * loadings.max(axis=0, initial=0), 0)


def members_of(loadings: np.ndarray, least_loading: float = 0) -> np.ndarray:
    return loadings > np.maximum(_MEMBER_SHARE * leaders_mean(loadings), least_loading)


def leaders_mean(values: np.ndarray) -> np.ndarray:
    """Of each column's few largest, since one abundant gene may load far above the rest."""
    return np.sort(values, axis=0)[-LEADING_GENES:].sum(axis=0) / LEADING_GENES


def _fewest_members(values: np.ndarray) -> int:
    return _FEWEST_MEMBERS if _usable_genes(values) >= _PANEL_GENES else _FEWEST_IN_A_PANEL


def _needed(loadings: np.ndarray, fewest: int) -> np.ndarray:
    """How many members each factor must have."""
    has_markers = (loadings >= _MARKER_LOADING).sum(axis=0) >= _FEWEST_IN_A_PANEL
    return np.where(has_markers, _FEWEST_IN_A_PANEL, fewest)


def _usable_genes(values: np.ndarray) -> int:
    return int(values.any(axis=0).sum())
