"""Tests one measure between two conditions, from one value for each unit."""

import numpy as np
import pandas as pd

from svgmrf.stages.patients.comparisons import FEWEST_PATIENTS, Comparison
from svgmrf.stages.patients.measures import FEATURE
from svgmrf.stages.patients.moderated import fit_linear, moderate, two_sided_p


def compare_measure(values: pd.DataFrame, units: pd.DataFrame, comparison: Comparison) -> pd.DataFrame:
    """A row for each feature of `values` that enough patients on both sides have."""
    wide = values.pivot(index=FEATURE, columns="unit", values=["tested", "variance", "value"])
    tested, variance, plain = (
        wide[column].reindex(columns=comparison.rows).to_numpy() for column in ("tested", "variance", "value")
    )
    patients = _patients_with_values(np.isfinite(tested), units.iloc[comparison.rows], comparison)
    equal = fit_linear(tested, np.ones_like(tested), comparison.model, comparison.contrast)
    kept = np.isfinite(equal.effect + equal.residual_variance) & (patients.min(axis=0) >= FEWEST_PATIENTS)
    if not kept.any():
        return pd.DataFrame()
    tested, variance, plain = tested[kept], variance[kept], plain[kept]

    weights = _weights(tested, variance, comparison)
    fit = fit_linear(tested, weights, comparison.model, comparison.contrast)
    shares = values["measure"].iloc[0] == "share"
    # A few features say little about their common spread, and shares, which sum to 1, are one fewer.
    most_prior_df = max(len(tested) - 1 - shares, 0)
    spread, df = moderate(fit.residual_variance, fit.residual_df, most_prior_df=most_prior_df)
    # Patients who agree by chance more closely than they were measured prove no more for it.
    error = np.maximum(spread * fit.unscaled_variance, np.nansum(fit.coefficients**2 * variance, axis=1))
    return (
        wide.index[kept]
        .to_frame(index=False)
        .assign(
            condition_a=comparison.condition_a,
            condition_b=comparison.condition_b,
            effect=np.nansum(fit.coefficients * plain, axis=1) if shares else fit.effect,
            p=two_sided_p(fit.effect, error, df),
            patients_a=patients[0, kept],
            patients_b=patients[1, kept],
            paired=comparison.paired,
        )
    )


def _patients_with_values(known: np.ndarray, units: pd.DataFrame, comparison: Comparison) -> np.ndarray:
    """In each of the two conditions (2 × features). In a paired test a patient's only value tells nothing."""
    if comparison.paired:
        patient = units["patient"].to_numpy()
        known = known & (known.astype(float) @ (patient[:, None] == patient) > 1)
    sides = (comparison.condition_a, comparison.condition_b)
    return np.array([known[:, units["condition"] == side].sum(axis=1) for side in sides])


def _weights(values: np.ndarray, variance: np.ndarray, comparison: Comparison) -> np.ndarray:
    """One over the variance within a patient plus that between patients, so no large section dominates."""
    typical = np.nanmedian(variance, axis=1, keepdims=True)
    # The errors are estimates too, so patients are taken to differ by at least a typical one.
    common = max(np.median(_variance_between(values, variance, comparison.model)), np.median(typical))
    # As if the two conditions were one: a split that fits by luck must not also get the sharper weights.
    sides = comparison.contrast != 0
    blind = np.column_stack([comparison.model[:, sides].sum(axis=1), comparison.model[:, ~sides]])
    own = np.maximum(_variance_between(values, variance, blind), common)[:, None]
    # A feature's own spread evens out its weights. It must not scale them, or the prior would learn nothing.
    return (typical + own) / (typical + common) / (variance + own)


def _variance_between(values: np.ndarray, variance: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Each feature's variance between patients, by the method of moments. It may be negative."""
    weights = 1 / (variance + np.nanmedian(variance, axis=1, keepdims=True))
    residual = fit_linear(values, weights, model, np.zeros(model.shape[1])).residual_variance
    return (residual - np.nanmean(weights * variance, axis=1)) / np.nanmean(weights, axis=1)
