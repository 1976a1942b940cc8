"""Which of a region's edges are direct."""

import numpy as np
from scipy import special

from svgmrf.covariation.factors import members_of, votes_of
from svgmrf.covariation.false_discoveries import adjusted_p
from svgmrf.covariation.residuals import GENES_FOR_COMMON_SCALE, pair_products
from svgmrf.stages.explain.go_betweens import GoBetweens

_SCREEN_RATE, _DIRECT_RATE = 0.1, 0.1
# In many spots, the small errors of the noise model are significant too.
_LEAST_CORRELATION = 0.1
_REFERENCE_MEMBERS = 15
_LARGEST_PANEL = 400


def direct_edges(
    values: np.ndarray,
    noise: np.ndarray,
    response: np.ndarray,
    loadings: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    sign: np.ndarray,
) -> np.ndarray:
    """True for each edge between the columns `first` and `second` of one region's scores that is direct.

    The edges were chosen from the same spots, so errors are counted over all the pairs that could have been
    chosen: over all pairs for being correlated, and over all correlated pairs for staying so.
    """
    n_spots, direct = len(values), np.zeros(len(first), bool)
    covariance = _without_depth_error(values.T @ values / n_spots, response)
    spread = np.sqrt(covariance.diagonal()).clip(1e-6)
    scale = n_spots**0.25 / spread
    z = covariance * scale
    z *= scale[:, None]
    least_z, n_correlated = _screen(z)
    edges = np.flatnonzero(sign * z[first, second] >= least_z)
    if not len(edges):
        return direct
    first, second, sign = first[edges], second[edges], sign[edges]
    go_betweens = GoBetweens(covariance, noise, votes_of(loadings), n_spots, np.union1d(first, second))
    left = go_betweens.remainder(first, second, sign)
    usual = sign * (loadings[first] * loadings[second] @ _usual_remainders(go_betweens, loadings))
    excess = left.covariance - np.maximum(usual, 0)
    large = excess > _LEAST_CORRELATION * left.scale
    if not large.any():
        return direct
    first, second, sign, edges = (own[large] for own in (first, second, sign, edges))

    # A few spots in which both genes are high make a covariance less sure than normal theory has it.
    squares = np.concatenate([(part**2).mean(axis=1) for _, part in pair_products(values, first, second)])
    if_normal = (spread[first] * spread[second]) ** 2 + 2 * covariance[first, second] ** 2
    tails = np.sqrt(np.maximum(squares / if_normal, 1))
    p = special.ndtr(-(excess / left.error)[large] / tails)
    direct[edges] = (sign * z[first, second] / tails >= least_z) & (
        adjusted_p(p, n_correlated) < _DIRECT_RATE
    )
    return direct


def _without_depth_error(covariance: np.ndarray, response: np.ndarray) -> np.ndarray:
    """In a panel each gene is a noticeable part of the depth, which links it to every other gene.

    Per unit of response that adds one term for each of two genes, and median polish finds the terms.
    """
    usable = np.flatnonzero(response > 0)
    if not GENES_FOR_COMMON_SCALE <= len(usable) <= _LARGEST_PANEL:
        return covariance
    inside, scale = np.ix_(usable, usable), np.outer(response[usable], response[usable])
    relative, terms = covariance[inside] / scale, np.zeros(len(usable))
    for _ in range(5):
        terms += np.median(relative - terms - terms[:, None], axis=1) / 2
    variance = covariance.diagonal().copy()
    covariance[inside] -= scale * (terms + terms[:, None])
    np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), variance / 2))
    return covariance


def _screen(z: np.ndarray) -> tuple[float, int]:
    """The size of z from which a pair counts as correlated, and how many pairs do."""
    n_genes = int(np.count_nonzero(z.diagonal()))
    n_pairs, least = max(n_genes * (n_genes - 1) // 2, 1), 0.0
    sizes = np.abs(z)
    np.fill_diagonal(sizes, 0)
    # Benjamini-Hochberg without a sort: each count of pairs sets the next threshold. Each pair is here twice.
    count, earlier = n_pairs, 0
    while count and count != earlier:
        least = float(-special.ndtri(_SCREEN_RATE * count / n_pairs / 2))
        sizes = sizes[sizes >= least]
        count, earlier = sizes.size // 2, count
    return (least if count else np.inf), count


def _usual_remainders(go_betweens: GoBetweens, loadings: np.ndarray) -> np.ndarray:
    """For each programme, what go-betweens leave between two typical members, per product of their loadings.

    That is positive where something unmeasured moves them all, and about zero in a module of linked genes.
    """
    usual = np.zeros(loadings.shape[1])
    members = members_of(loadings)
    for number in range(len(usual)):
        column = loadings[:, number]
        leading = np.argsort(-column, kind="stable")[: min(members[:, number].sum(), _REFERENCE_MEMBERS)]
        first, second = (leading[ends] for ends in np.triu_indices(len(leading), 1))
        if len(first):
            left = go_betweens.remainder(first, second, np.ones(len(first))).covariance
            usual[number] = np.median(left / (column[first] * column[second]))
    return np.maximum(usual, 0)
