"""Coupled pairs: genes that move together beyond the programmes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from svgmrf.covariation.residuals import (
    GENES_FOR_COMMON_SCALE,
    PAIRS_FOR_A_NULL,
    null_spread,
    remove_programmes,
)
from svgmrf.covariation.scores import Scores
from svgmrf.estimator.false_discoveries import adjusted_p

# Of the link through programmes. The classes narrow towards the top, where the members of one programme are.
_NULL_QUANTILES = (0.9, 0.99, 0.998)
_NO_VARIANCE = 1e-6
# A gene's share of signal is known to about this, so a smaller estimate is no ground for less weight.
_LEAST_SIGNAL_SHARE = 0.02
# Of the error rate. In tissue nine coupled pairs in ten rise together; the rest keep a fair chance.
_POSITIVE_SHARE = 0.75
# In the log of a weight, for each unit of correlation between two genes' levels in the regions. It is about
# the slope that best tells which pairs return in other spots of a tumour.
_LIKE_REGIONS = 1.0
# The parts of the error rate that are spread evenly, and given to the likelier pairs. The rest is not spent:
# it finds pairs that are real but too faint to return in as many other spots, and 85% are meant to return.
_EVEN_PART, _LIKELY_PART = 0.25, 0.1


def find_pairs(
    scores: Scores, loadings: np.ndarray, genes: Sequence[str], *, alpha: float, overwrite: bool = False
) -> pd.DataFrame:
    """The pairs within a false discovery rate of `alpha` over all pairs of usable genes, by rising p."""
    residuals = remove_programmes(scores, loadings, overwrite=overwrite)
    usable = np.flatnonzero(residuals.chance.sum(axis=0) > _NO_VARIANCE * np.sqrt(len(scores.values)))
    first, second = (usable[ends] for ends in np.triu_indices(len(usable), 1))
    shared = residuals.coverage.overlap(first, second) > 0
    first, second = first[shared], second[shared]
    z = residuals.statistics()[first, second]
    n_tests, weight = len(z), _weights(scores, first, second, rising=z > 0)
    centre, usual_spread = _empirical_null(z, (loadings @ loadings.T)[first, second])
    # Faint real correlations widen the null. That adds to a smooth pair's variance, and does not multiply it.
    inflation = residuals.autocovariances.inflation()[first, second]
    spread = (
        np.sqrt(1 + (usual_spread**2 - 1) * np.minimum(np.median(inflation) / inflation, 1)) if n_tests else z
    )
    excess = np.abs(z - centre) / spread
    found = np.flatnonzero(excess >= -special.ndtri(alpha / 2))
    found = found[
        adjusted_p(2 * special.ndtr(-excess[found].astype(np.float64)) / weight[found], n_tests) < alpha
    ]
    first, second, z, centre, spread, weight = (
        own[found] for own in (first, second, z, centre, spread, weight)
    )

    # A dearer check, which can only weaken a pair: is it an echo of others?
    correlation, variance = residuals.correlations(first, second)
    error = np.sqrt(variance)
    sources = _sources(first, second, np.abs(correlation))
    without_echo = residuals.allowing_for(first[sources], second[sources]).correlations(first, second)[0]
    correlation *= np.clip(without_echo / correlation, 0, 1)
    beyond_null = np.maximum((correlation - centre * error) * np.sign(z), 0)
    p = 2 * special.ndtr(-beyond_null / (spread * error))
    ends = np.sort(np.array(genes, dtype=object)[np.stack([first, second])], axis=0)
    table = pd.DataFrame(
        {
            "gene_a": ends[0],
            "gene_b": ends[1],
            "correlation": correlation,
            "standard_error": error,
            "p": p,
            "adjusted_p": np.maximum(adjusted_p(p / weight, n_tests), p),
        }
    )
    table = table[table["adjusted_p"] < alpha].sort_values("correlation", key=abs, ascending=False)
    return table.sort_values("p", kind="stable", ignore_index=True)


def few_genes_warnings(pairs: pd.DataFrame, n_genes: int) -> list[str]:
    warning = (
        f"Among only {n_genes} genes, a programme can hardly be told from a pair: two coupled genes may just "
        f"share a programme whose other members are missing. Choose {GENES_FOR_COMMON_SCALE} genes or more."
    )
    return [warning] if len(pairs) and n_genes < GENES_FOR_COMMON_SCALE else []


def _weights(scores: Scores, first: np.ndarray, second: np.ndarray, *, rising: np.ndarray) -> np.ndarray:
    """Each pair's part of the error rate, which is larger for those that are likelier to be found.

    Those are genes with much signal, since most are nearly all counting noise; and genes that are high in the
    same regions. Neither says anything of a chance correlation within regions, so the error rate holds.
    """
    noise = np.bincount(scores.spots.region) @ scores.noise / len(scores.values)
    share = np.maximum(1 - noise, _LEAST_SIGNAL_SHARE).astype(np.float32) ** 2
    both, alike = (
        share[first] * share[second],
        np.exp(_LIKE_REGIONS * _region_likeness(scores)[first, second]),
    )
    usual = (both * (_POSITIVE_SHARE * alike + (1 - _POSITIVE_SHARE) / alike)).sum() / max(len(both), 1)
    likely = both * np.where(rising, alike, 1 / alike) / (usual or 1)
    return 2 * (_EVEN_PART + _LIKELY_PART * likely) * np.where(rising, _POSITIVE_SHARE, 1 - _POSITIVE_SHARE)


def _region_likeness(scores: Scores) -> np.ndarray:
    """Genes × genes: the correlation of their log levels over the regions, drawn to 0 where those are few."""
    levels = np.log1p(scores.counts_of(scores.spots.region))
    levels -= levels.mean(axis=0)
    levels -= levels.sum(axis=1, keepdims=True) / max(levels.shape[1], 1)
    levels = (levels / np.maximum(np.linalg.norm(levels, axis=0), _NO_VARIANCE)).astype(np.float32)
    return levels.T @ levels * (1 - 1 / len(levels))


def _sources(first: np.ndarray, second: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The pairs that cannot be echoes, being at least half as strong as any other of their two genes."""
    strongest = np.zeros(second.max(initial=0) + 1)
    np.maximum.at(strongest, np.concatenate([first, second]), np.tile(size, 2))
    return 2 * size >= np.maximum(strongest[first], strongest[second])


def _empirical_null(z: np.ndarray, through_programmes: np.ndarray) -> tuple[np.ndarray, float]:
    """For each pair, the usual z of those that the programmes link about as strongly; and the spread of z.

    The removal is least exact between the members of one programme, so those are judged against each other.
    Where pairs are too few to show a null, the theory's serves.
    """
    if len(z) < PAIRS_FOR_A_NULL:
        return np.zeros_like(z), 1
    shares = [share for share in _NULL_QUANTILES if (1 - share) * len(z) >= PAIRS_FOR_A_NULL]
    kind = np.searchsorted(np.quantile(through_programmes, shares), through_programmes)
    centres = [np.median(z[kind == number]) if size else 0 for number, size in enumerate(np.bincount(kind))]
    centre = np.array(centres, np.float32)[kind]
    return centre, null_spread(z - centre)
