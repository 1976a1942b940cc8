"""Tests many features at once, from one value for each patient. It knows arrays only.

The test is the moderated t-test of Smyth (2004), with a weight for each value: limma's lmFit and eBayes.
It follows limma 3.54. Later versions agree where all features have the same residual degrees of freedom, and
elsewhere with `legacy=TRUE`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from svgmrf.covariation.spatial_variance import two_sided_p
from svgmrf.results.patients.design import FEWEST_PATIENTS, FEWEST_TESTED, Comparison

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


class Tests(NamedTuple):
    """One for each feature, and NaN where its values cannot give the contrast and a spread about it."""

    effect: np.ndarray
    standard_error: np.ndarray
    degrees: np.ndarray
    p: np.ndarray
    coefficients: np.ndarray  # as in `LinearFit`


def moderated_test(
    values: np.ndarray, variance: np.ndarray, model: np.ndarray, contrast: np.ndarray, *, tied: int = 0
) -> Tests:
    """`values` and their measuring `variance` are features × units, and NaN is unmeasured.

    Give values on a scale on which differences mean something, such as logarithms or Fisher's z, and
    variances that do not follow the values' own noise. `tied` features follow from the others, as the last of
    several shares does.
    """
    values = np.where(np.isfinite(values + variance) & (variance > 0), values, np.nan)
    patterns, pattern = np.unique(np.isfinite(values), axis=0, return_inverse=True)
    equal = fit_linear(np.zeros(patterns.shape), patterns.astype(float), model, contrast)
    kept = np.isfinite(equal.effect + equal.residual_variance)[pattern.ravel()]
    effect, error, df = np.full((3, len(values)), np.nan)
    coefficients = np.full(values.shape, np.nan)
    if kept.any():
        values, variance = values[kept], np.where(np.isfinite(values), variance, np.nan)[kept]
        fit = fit_linear(values, _weights(values, variance, model, contrast), model, contrast)
        # A few features say little about their common spread.
        most_prior_df = max(len(values) - 1 - tied, 0)
        spread, df[kept] = moderate(fit.residual_variance, fit.residual_df, most_prior_df=most_prior_df)
        # Patients who agree by chance more closely than they were measured prove no more for it.
        measuring = np.nansum(fit.coefficients**2 * variance, axis=1)
        error[kept] = np.maximum(spread * fit.unscaled_variance, measuring)
        effect[kept], coefficients[kept] = fit.effect, fit.coefficients
    return Tests(effect, np.sqrt(error), df, two_sided_p(effect, error, df), coefficients)


def compare_units(
    values: np.ndarray,
    variance: np.ndarray,
    units: pd.DataFrame,
    comparison: Comparison,
    *,
    shares: bool = False,
) -> pd.DataFrame:
    """A row for each feature: its test between two conditions, or why there is none.

    The arrays have a column for each of `units`. `shares` of a whole are tested as angles, the arcsines of
    their roots, of which `variance` is; unlike a logit, an angle needs no made-up count for a share of 0.
    """
    values, variance = values[:, comparison.rows], variance[:, comparison.rows]
    known = np.isfinite(values + variance) & (variance > 0)
    patients = _patients_with_values(known, units.iloc[comparison.rows], comparison)
    tested = np.arcsin(np.sqrt(values.clip(0, 1))) if shares else values
    tested = np.where(patients.min(axis=0)[:, None] >= FEWEST_PATIENTS, tested, np.nan)
    tests = moderated_test(tested, variance, comparison.model, comparison.contrast, tied=int(shares))
    has_p = np.isfinite(tests.p) & (patients.min(axis=0) >= FEWEST_TESTED)
    effect, error = tests.effect, np.where(has_p, tests.standard_error, np.nan)
    if shares:
        effect = (tests.coefficients * np.nan_to_num(values)).sum(axis=1)
        usual = np.sin(2 * np.nansum(tested, axis=1) / np.maximum(known.sum(axis=1), 1))
        stretch = np.divide(
            effect, tests.effect, out=usual, where=(tests.p < 0.5) & (effect * tests.effect > 0)
        )
        error = error * stretch
    reach = special.stdtrit(tests.degrees, 0.975) * error
    return pd.DataFrame(
        {
            "condition_a": comparison.condition_a,
            "condition_b": comparison.condition_b,
            "effect": effect,
            "low": effect - reach,
            "high": effect + reach,
            "standard_error": error,
            "degrees": tests.degrees,
            "p": np.where(has_p, tests.p, np.nan),
            "patients_a": patients[0],
            "patients_b": patients[1],
            "paired": comparison.paired,
            "untested": np.where(has_p, "", _why_untested(patients < FEWEST_TESTED, comparison)),
        }
    )


def _why_untested(too_few: np.ndarray, comparison: Comparison) -> np.ndarray:
    sides, start = (
        (comparison.condition_a, comparison.condition_b),
        f"Measured in under {FEWEST_TESTED} patients",
    )
    both = f"{start} in both conditions" if comparison.paired else f"{start} of either condition"
    return np.select(
        [too_few.all(axis=0), *too_few],
        [both, *(f"{start} of {side!r}" for side in sides)],
        "Too few patients to allow for the covariates",
    ).astype(object)


def _patients_with_values(known: np.ndarray, units: pd.DataFrame, comparison: Comparison) -> np.ndarray:
    """In each of the two conditions (2 × features). In a paired test a patient's only value tells nothing."""
    if comparison.paired:
        patient = units["patient"].to_numpy()
        known = known & (known.astype(float) @ (patient[:, None] == patient) > 1)
    sides = (comparison.condition_a, comparison.condition_b)
    return np.array([known[:, units["condition"] == side].sum(axis=1) for side in sides])


def _weights(values: np.ndarray, variance: np.ndarray, model: np.ndarray, contrast: np.ndarray) -> np.ndarray:
    """One over the variance within a patient plus that between patients, so no large section dominates."""
    typical = np.nanmedian(variance, axis=1, keepdims=True)
    # The errors are estimates too, so patients are taken to differ by at least a typical one.
    common = max(np.median(_variance_between(values, variance, model)), np.median(typical))
    # As if the two conditions were one: a split that fits by luck must not also get the sharper weights.
    sides = contrast != 0
    blind = np.column_stack([model[:, sides].sum(axis=1), model[:, ~sides]])
    own = np.maximum(_variance_between(values, variance, blind), common)[:, None]
    # A feature's own spread evens out its weights. It must not scale them, or the prior would learn nothing.
    return (typical + own) / (typical + common) / (variance + own)


def _variance_between(values: np.ndarray, variance: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Each feature's variance between patients, by the method of moments. It may be negative."""
    weights = 1 / (variance + np.nanmedian(variance, axis=1, keepdims=True))
    residual = fit_linear(values, weights, model, np.zeros(model.shape[1])).residual_variance
    return (residual - np.nanmean(weights * variance, axis=1)) / np.nanmean(weights, axis=1)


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


def _prior(variances: np.ndarray, df: np.ndarray) -> tuple[float, float]:
    """The scale and degrees of freedom of the true variances, from the moments of their logarithms."""
    # The floor is limma's.
    variances = np.maximum(variances, 1e-5 * (np.median(variances) or 1))
    logs = np.log(variances) - special.digamma(df / 2) + np.log(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2).mean()
    if excess <= 1e-8:
        return variances.mean(), np.inf
    half = optimize.brentq(lambda half: special.polygamma(1, half) - excess, 1e-6, 1e9)
    return np.exp(logs.mean() + special.digamma(half) - np.log(half)), 2 * half
