"""From contrasts to tests, profiles and reaches. A unit is a patient, or else all the sections together."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from svgmrf.covariation.spatial_variance import two_sided_p
from svgmrf.results.distance.rings import Contrasts, Rings
from svgmrf.results.patients.design import FEWEST_TESTED, Design
from svgmrf.results.patients.moderated import compare_units, moderated_test

# The counts that the near spots must be expected to have: in one of several patients, and for a logarithm.
_FEWEST_OF_A_PATIENT, _FEWEST_COUNTS = 1, 5
_LARGEST_FOLD = 100
_REACHES = 60
# A change may add to a rate or multiply it. On this power of the rate, both give about their own reach.
_POWER = 0.75
# In standard errors: how clearly a profile must fade outside the structure to be given a reach.
_CLEAR_FADING = 3


class _Estimates(NamedTuple):
    """Each is contrasts × features."""

    value: np.ndarray
    standard_error: np.ndarray
    degrees: np.ndarray


def joined(parts: Iterable[Contrasts]) -> Contrasts:
    return Contrasts(*np.sum(list(parts), axis=0))


def _stacked(units: Sequence[Contrasts], contrasts: slice, fewest: float) -> Contrasts:
    """Contrasts × features × units, and NaN where a unit has too few counts."""
    values = Contrasts(*np.moveaxis(np.array([np.array(own)[:, contrasts] for own in units]), 0, -1))
    known = (values.counts >= fewest) & (values.variance > 0)
    return Contrasts(*np.where(known, values, np.nan))


def _over_units(values: np.ndarray, variance: np.ndarray, sums: Contrasts, n_programmes: int) -> _Estimates:
    """The one unit's own estimate, or the mean over patients by the moderated test."""
    if values.shape[2] == 1:
        return _Estimates(values[..., 0], np.sqrt(variance[..., 0]), (sums.cautious**2 / sums.unsure)[..., 0])
    found = np.full((3, *values.shape[:2]), np.nan)
    model, contrast = np.ones((values.shape[2], 1)), np.ones(1)
    for row in range(len(values)):
        # Programmes are measured far better than genes, so each kind learns its spread from its own.
        for kind in (slice(n_programmes), slice(n_programmes, None)):
            if values[row, kind].size:
                found[:, row, kind] = moderated_test(values[row, kind], variance[row, kind], model, contrast)[
                    :3
                ]
    return _Estimates(*found)


def near_tests(units: Sequence[Contrasts], rings: Rings, n_programmes: int) -> pd.DataFrame:
    """For each feature, the way of being near that differs most clearly from far. Its p allows for that."""
    by_patient = len(units) > 1
    sums = _stacked(units, slice(len(rings.near_um)), _FEWEST_OF_A_PATIENT if by_patient else _FEWEST_COUNTS)
    # Like a logarithm, the arcsinh tames a patch of high values. Unlike it, it is not biased by few counts.
    values = np.arcsinh((sums.near - sums.far) / sums.both)
    # Patients show by themselves how far chance goes.
    variance = (sums.variance if by_patient else sums.cautious) / sums.both**2
    value, error, degrees = _over_units(values, variance, sums, n_programmes)
    patients = np.isfinite(values).sum(axis=2)
    p = np.where(
        patients >= (FEWEST_TESTED if by_patient else 1), two_sided_p(value, error**2, degrees), np.nan
    )
    best = (np.nan_to_num(p, nan=2).argmin(axis=0), np.arange(p.shape[1]))
    # Simes's rule, for tests that share their spots.
    tried, ranks = np.isfinite(p).sum(axis=0), np.arange(1, len(p) + 1)[:, None]
    combined = np.fmin.reduce(np.sort(p, axis=0) * tried / ranks)
    share = np.nansum(sums.near_share / sums.both, axis=2)[best] / np.maximum(patients[best], 1)
    margin = special.stdtrit(degrees[best], 0.975) * error[best]
    effect, low, high = (_log2_ratio(value[best] + shift, share) for shift in (0, -margin, margin))
    counted = patients[best] if by_patient else np.nan
    table = {"effect": effect, "low": low, "high": high, "p": combined, "patients": counted}
    return pd.DataFrame(table).assign(near_um=rings.near_um[best[0]].round())


def _log2_ratio(value: np.ndarray, near_share: np.ndarray) -> np.ndarray:
    """Near over far, from the arcsinh of their difference over their mean."""
    difference = np.sinh(value.clip(-20, 20))
    near, far = 1 + (1 - near_share) * difference, 1 - near_share * difference
    least = np.maximum(near, far) / _LARGEST_FOLD
    return np.log2(np.maximum(near, least) / np.maximum(far, least))


def _log_ratios(sums: Contrasts) -> tuple[np.ndarray, np.ndarray]:
    """log2 of near over far, with half a count added to each, and its variance."""
    added = sums.both * 0.5 / sums.counts
    level = np.maximum(sums.both, (sums.near + sums.far) / 2)
    return np.log2((sums.near + added) / (sums.far + added)), sums.variance / (level * np.log(2)) ** 2


def profiles(units: Sequence[Contrasts], rings: Rings, n_programmes: int) -> tuple[np.ndarray, np.ndarray]:
    """Rings × features: log2 of the rate over that of the far spots, and its standard error."""
    sums = _stacked(units, slice(len(rings.near_um), None), _FEWEST_OF_A_PATIENT)
    values, variance = _log_ratios(sums)
    values[np.isfinite(values).sum(axis=2) < min(len(units), FEWEST_TESTED)] = np.nan
    return _over_units(values, variance, sums, n_programmes)[:2]


def reaches(values: np.ndarray, errors: np.ndarray, rings: Rings, effects: np.ndarray) -> np.ndarray:
    """The length of the exponential that fits each profile outside, if it clearly fades as `effects` says."""
    distances, outside = rings.middles[rings.middles > 0], rings.middles > 0
    if len(distances) < 3:
        return np.full(len(effects), np.nan)
    roots = np.exp2(_POWER * values[outside])
    weights = np.nan_to_num((roots * errors[outside] * np.log(2) * _POWER) ** -2)
    roots, total = np.nan_to_num(roots), np.maximum(weights.sum(axis=0), 1e-30)
    lengths = np.geomspace(0.75 * distances[0], distances[-1], _REACHES)
    curves = np.exp(-distances / lengths[:, None])
    means = curves @ weights / total
    covariance = curves @ (weights * roots) - means * (weights * roots).sum(axis=0)
    z = np.sign(effects) * covariance / np.sqrt(np.maximum(curves**2 @ weights - means**2 * total, 1e-30))
    best = np.nan_to_num(z).argmax(axis=0)
    # A change that ends within the first ring, or still falls at the tissue's end, has no measurable reach.
    is_clear = (
        (z.max(axis=0) > _CLEAR_FADING) & ~np.isin(best, [0, _REACHES - 1]) & ((weights > 0).sum(axis=0) > 2)
    )
    return np.where(is_clear, lengths[best].round(), np.nan)


def condition_tests(
    units: Sequence[Contrasts], rings: Rings, features: pd.DataFrame, design: Design
) -> list[pd.DataFrame]:
    """For each comparison and kind of feature. `units` are those of `design`, and near is at its widest."""
    widest = slice(len(rings.near_um) - 1, len(rings.near_um))
    (values,), (variance,) = _log_ratios(_stacked(units, widest, _FEWEST_COUNTS))
    return [
        features.iloc[rows]
        .reset_index(drop=True)
        .join(compare_units(values[rows], variance[rows], design.units, comparison))
        for comparison in design.comparisons
        for rows in features.groupby("kind").indices.values()
    ]
