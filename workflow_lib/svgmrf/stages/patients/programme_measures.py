"""A programme's level and strength in each section, as multiples of the cohort's average.

Both are measured against the genes in no programme. Against all counts, a programme that rose would seem to
lower the others, and to lend them some of its strength.
"""

from dataclasses import replace

import numpy as np

from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spots import run_starts
from svgmrf.covariation.strength import level_and_strength, member_weights
from svgmrf.stages.patients.measures import Measured, quotient, section_mean, section_median

_LEAST_BACKGROUND = 0.25


def background_weights(mean_counts: np.ndarray, members: list[np.ndarray]) -> np.ndarray | None:
    """For all genes, scaled so that their sum is as precise as a Poisson count of its size.

    None where there is no programme, or where the programmes hold most of a panel.
    """
    if not members:
        return None
    weights = member_weights(mean_counts)
    whole = weights @ mean_counts
    weights[np.concatenate(members)] = 0
    if weights @ mean_counts <= _LEAST_BACKGROUND * whole:
        return None
    return weights * (weights @ mean_counts) / (weights**2 @ mean_counts)


def programme_sums(
    scores: Scores, members: list[np.ndarray], mean_counts: np.ndarray, background: np.ndarray | None
) -> np.ndarray:
    """For one section, a row for each programme: see `programme_measures` for the columns."""
    spots, sums, lift = scores.spots, np.full((len(members), 7), np.nan), 1.0
    if background is not None:
        spots = replace(spots, depth=background + 1)
        # A depth that leaves the members out shares its counting noise among them.
        lift += 2 * np.average(1 / spots.depth, weights=np.minimum(spots.depth, np.median(spots.depth)))
    depth = spots.depth.sum() if background is None else background.sum()
    for row, columns in zip(sums, members, strict=True):
        weights = member_weights(mean_counts[columns])
        level, strength = level_and_strength(spots, columns, weights)
        counts = np.asarray(spots.counts[:, columns].sum(axis=0, dtype=np.float64)).ravel()
        # Half a count keeps the logarithm finite in a section without any.
        row[:2] = weights @ counts + weights.mean() / 2, depth
        if level.value > 0:
            # The squared coefficient of variation that counting gives to half of the members in a spot.
            counting = 2 * len(spots.depth) * (weights**2 @ counts) / (weights @ counts) ** 2
            row[2:6] = (
                level.variance / level.value**2,
                (1 + strength.value) / lift - 1,
                strength.variance,
                counting,
            )
            row[6] = _covariation_z(scores.values[:, columns], spots.tile)
    return sums


def programme_measures(sums: np.ndarray, spots: np.ndarray) -> tuple[Measured, Measured]:
    """`sums` stacks the sections' `programme_sums`, and `spots` is a column of their sizes."""
    counts, depth, level_variance, strength, strength_variance, counting, evidence = np.moveaxis(sums, 2, 0)
    level = quotient(counts, depth)
    level_variance = np.where(level_variance > 0, level_variance, section_median(level_variance))
    levels = Measured(level / section_mean(level, spots), level_variance, spots, np.array(np.nan))

    def gaussian_variance(shared: np.ndarray) -> np.ndarray:
        return ((shared + counting) ** 2 + shared**2) / spots

    average = np.fmax(section_mean(strength, 1 / gaussian_variance(section_median(np.abs(strength)))), 0)
    # Heavy tails and spatial correlation, as the jackknife finds them in a typical section.
    inflation = np.fmax(section_median(strength_variance / gaussian_variance(np.fmax(strength, 0))), 1)
    variance = inflation * gaussian_variance(average)
    unit = np.fmax(average, np.sqrt(section_median(variance)))
    return levels, Measured(strength / unit, variance / unit**2, 1 / variance, evidence)


def _covariation_z(scores: np.ndarray, tile: np.ndarray) -> float:
    """That different members move together, by the larger of the errors between spots and between tiles."""
    scores = scores.astype(np.float64)
    products = scores.sum(axis=1) ** 2 - (scores**2).sum(axis=1)
    tiles = np.add.reduceat(products - products.mean(), run_starts(tile))
    variance = max(products @ products, tiles @ tiles)
    return products.sum() / np.sqrt(variance) if variance > 0 else np.nan
