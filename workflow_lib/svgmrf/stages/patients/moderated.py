"""The moderated t-test of Smyth (2004), with a weight for each value: limma's lmFit and eBayes."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

# Bounds the weighted models of one chunk of features to about 40 MB.
_CELLS_PER_CHUNK = 5_000_000


@dataclass(frozen=True)
class LinearFit:
    """One weighted regression for each feature. `effect` is NaN where its values cannot give the contrast.

    The effect is the sum of `coefficients` times the values.
    """

    effect: np.ndarray
    coefficients: np.ndarray
    unscaled_variance: np.ndarray
    residual_variance: np.ndarray
    residual_df: np.ndarray


def fit_linear(values: np.ndarray, weights: np.ndarray, model: np.ndarray, contrast: np.ndarray) -> LinearFit:
    """`values` and `weights` are features by units. A missing value has no weight; columns may be aliased."""
    step = max(1, _CELLS_PER_CHUNK // model.size)
    chunks = [
        _fit_chunk(values[start : start + step], weights[start : start + step], model, contrast)
        for start in range(0, max(len(values), 1), step)
    ]
    return LinearFit(*(np.concatenate(parts) for parts in zip(*chunks, strict=True)))


def _fit_chunk(
    values: np.ndarray, weights: np.ndarray, model: np.ndarray, contrast: np.ndarray
) -> tuple[np.ndarray, ...]:
    known = np.isfinite(values) & (weights > 0)
    roots = np.sqrt(np.where(known, weights, 0))
    response = np.where(known, values, 0) * roots
    left, singular, right = np.linalg.svd(roots[:, :, None] * model, full_matrices=False)
    kept = singular > 1e-9 * singular[:, :1]
    along = (right @ contrast) * kept
    estimable = np.isclose((along**2).sum(axis=1), contrast @ contrast)
    whitened = np.einsum("fuk,fk->fu", left, along / np.where(kept, singular, 1))
    residuals = response - np.einsum("fuk,fk->fu", left, np.einsum("fuk,fu->fk", left, response) * kept)
    df = known.sum(axis=1) - kept.sum(axis=1)
    return (
        np.where(estimable, (whitened * response).sum(axis=1), np.nan),
        whitened * roots,
        (whitened**2).sum(axis=1),
        (residuals**2).sum(axis=1) / np.where(df > 0, df, np.nan),
        df,
    )


def moderate(
    variances: np.ndarray, df: np.ndarray, *, most_prior_df: float = np.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Residual variances (with df > 0) drawn towards their common value, and their degrees of freedom."""
    if len(variances) < 2:
        return variances, df
    prior, prior_df = _prior(variances, df)
    prior_df = min(prior_df, most_prior_df)
    own_share = df / (df + prior_df)
    return own_share * variances + (1 - own_share) * prior, np.minimum(df + prior_df, df.sum())


def two_sided_p(effect: np.ndarray, variance: np.ndarray, df: np.ndarray) -> np.ndarray:
    return 2 * stats.t.sf(np.abs(effect) / np.sqrt(variance), df)


def _prior(variances: np.ndarray, df: np.ndarray) -> tuple[float, float]:
    """The scale and degrees of freedom of the true variances, from the moments of their logarithms."""
    variances = np.maximum(variances, 1e-5 * (np.median(variances) or 1))
    logs = np.log(variances) - special.digamma(df / 2) + np.log(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2).mean()
    if excess <= 1e-8:
        return variances.mean(), np.inf
    half = optimize.brentq(lambda half: special.polygamma(1, half) - excess, 1e-6, 1e9)
    return np.exp(logs.mean() + special.digamma(half) - np.log(half)), 2 * half
