"""Coupled pairs: genes that move together beyond the programmes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from svgmrf.covariation.residuals import GENES_FOR_COMMON_SCALE, Residuals, remove_programmes
from svgmrf.covariation.scores import Scores
from svgmrf.estimator.false_discoveries import adjusted_p

_SPOTS_PER_CHUNK = 5_000
_PAIRS_FOR_A_NULL = 150
_NULL_QUANTILES = (0.9, 0.99, 0.998)
_MAD_TO_SPREAD = 1.4826
_NO_VARIANCE = 1e-6
_LEAST_SIGNAL_SHARE = 0.02
_POSITIVE_SHARE = 0.75  # of the error rate


def find_pairs(scores: Scores, loadings: np.ndarray, genes: Sequence[str], *, alpha: float) -> pd.DataFrame:
    """The pairs at a false discovery rate of `alpha` over all pairs of usable genes, surest first."""
    residuals = remove_programmes(scores, loadings)
    usable = np.flatnonzero(residuals.chance.sum(axis=0) > _NO_VARIANCE * np.sqrt(len(scores.values)))
    first, second = (usable[ends] for ends in np.triu_indices(len(usable), 1))
    z = _spot_statistics(residuals)[first, second]
    n_tests, weight = len(z), _weights(scores, first, second)
    # In tissue, nine coupled pairs in ten rise together.
    weight *= 2 * np.where(z > 0, _POSITIVE_SHARE, 1 - _POSITIVE_SHARE)
    centre, spread = _empirical_null(z, (loadings @ loadings.T)[first, second])
    excess = np.abs(z - centre) / spread
    found = np.flatnonzero(excess >= -special.ndtri(alpha / 2))
    found = found[
        adjusted_p(2 * special.ndtr(-excess[found].astype(np.float64)) / weight[found], n_tests) < alpha
    ]
    first, second, z, centre, weight = (values[found] for values in (first, second, z, centre, weight))

    # Two dearer checks, which can only weaken a pair: is it an echo of others, or the work of a few tiles?
    correlation, variance = residuals.correlations(first, second)
    error, spot_error = np.sqrt(variance), correlation / z
    sources = _sources(first, second, np.abs(correlation))
    without_echo = residuals.allowing_for(first[sources], second[sources]).correlations(first, second)[0]
    correlation *= np.clip(without_echo / correlation, 0, 1)
    beyond_null = np.maximum((correlation - centre * spot_error) * np.sign(z), 0)
    p = 2 * special.ndtr(-beyond_null / np.maximum(spread * spot_error, error))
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


def _weights(scores: Scores, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Half of the error rate is spread evenly, and half goes by how much of two genes' variance is signal.

    Most genes are nearly all counting noise, and a coupling between two such could not be seen.
    """
    noise = np.bincount(scores.spots.region) @ scores.noise / len(scores.values)
    share = np.maximum(1 - noise, _LEAST_SIGNAL_SHARE).astype(np.float32)
    both = share[first] * share[second]
    return (1 + both * (len(both) / max(both.sum(), _NO_VARIANCE))) / 2


def _sources(first: np.ndarray, second: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The pairs that cannot be echoes, being at least half as strong as any other of their two genes."""
    strongest = np.zeros(second.max(initial=0) + 1)
    np.maximum.at(strongest, np.concatenate([first, second]), np.tile(size, 2))
    return 2 * size >= np.maximum(strongest[first], strongest[second])


def _spot_statistics(residuals: Residuals) -> np.ndarray:
    """Each sum of products over the root of its summed squares, which no single spot can make large."""
    values, induced = residuals.values, residuals.induced @ residuals.slopes.T
    sums, squares = -(induced + induced.T), np.zeros_like(induced)
    for start in range(0, len(values), _SPOTS_PER_CHUNK):
        chunk = np.array(values[start : start + _SPOTS_PER_CHUNK])
        sums += chunk.T @ chunk
        chunk *= chunk
        squares += chunk.T @ chunk
    # Two rare genes that never meet have only small products, all of one sign.
    chance = residuals.chance.astype(np.float32)
    return sums / np.sqrt(np.maximum(np.maximum(squares, chance.T @ chance), _NO_VARIANCE))


def _empirical_null(z: np.ndarray, through_programmes: np.ndarray) -> tuple[np.ndarray, float]:
    """For each pair, the usual z of those that the programmes link about as strongly; and the spread of z.

    The removal is least exact between the members of one programme, so those are judged against each other.
    The spread is never below the theory's, which alone serves where pairs are too few to show a null.
    """
    if len(z) < _PAIRS_FOR_A_NULL:
        return np.zeros_like(z), 1
    shares = [share for share in _NULL_QUANTILES if (1 - share) * len(z) >= _PAIRS_FOR_A_NULL]
    kind = np.searchsorted(np.quantile(through_programmes, shares), through_programmes)
    centres = [np.median(z[kind == number]) if size else 0 for number, size in enumerate(np.bincount(kind))]
    centre = np.array(centres, np.float32)[kind]
    return centre, max(_MAD_TO_SPREAD * float(np.median(np.abs(z - centre))), 1)
