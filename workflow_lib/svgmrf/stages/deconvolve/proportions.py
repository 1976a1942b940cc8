"""The deconvolution of a cohort, and its summary by region."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.estimator.numerics.threads import single_threaded_blas
from svgmrf.stages.deconvolve.profiles import MIN_MARKERS, platform_profiles, reference_profiles
from svgmrf.stages.deconvolve.weights import choose_sigma, fit_weights
from svgmrf.tissue.counts import gene_counts, row_chunks

MIN_SPOT_COUNTS = 100
_MIN_MARKER_COUNTS = 10
# The noise level is fitted on a sample of the spots that are deep enough to show it.
_SIGMA_SPOTS = 200
_SIGMA_SPOT_COUNTS = 300
_KEYS = ["section", "barcode"]


def deconvolve(
    cohort: AnnData, reference: AnnData, *, seed: int, threads: int
) -> tuple[pd.DataFrame, list[str]]:
    """Each spot's proportions, which sum to 1; and warnings, those of `check_reference` among them.

    A spot with too few counts has no row.
    """
    profiles, warnings = reference_profiles(reference, cohort.var, "deconvolution.reference")
    totals = cohort.obs["total_counts"].to_numpy(dtype=np.float64)
    deep = totals >= MIN_SPOT_COUNTS
    with single_threaded_blas():
        summed = np.zeros(cohort.n_vars)
        for rows, chunk in row_chunks(cohort):
            summed += chunk.T @ deep[rows].astype(np.int64)
        profiles = platform_profiles(profiles, summed, totals[deep].sum())
        counts = gene_counts(cohort, profiles.genes)
        informative = np.asarray(counts.sum(axis=1)).ravel() >= _MIN_MARKER_COUNTS
        spots = np.flatnonzero(deep & informative & (len(profiles.genes) >= MIN_MARKERS))
        weights = _spot_weights(counts[spots], totals[spots], profiles.shares, seed, threads)

    fitted = weights.sum(axis=1) > 0
    spots, weights = spots[fitted], weights[fitted]
    if len(spots) < cohort.n_obs:
        warnings.append(
            f"{cohort.n_obs - len(spots):,} of {cohort.n_obs:,} spots have no cell-type proportions: "
            f"they have under {MIN_SPOT_COUNTS} counts, or too few in the reference's marker genes."
        )
    keys = cohort.obs[_KEYS].iloc[spots].astype(str).reset_index(drop=True)
    return keys.join(
        pd.DataFrame(weights / weights.sum(axis=1, keepdims=True), columns=profiles.types)
    ), warnings


def by_region(proportions: pd.DataFrame, spots: pd.DataFrame) -> pd.DataFrame:
    """The mean proportion of each type in each region of `spots` (section, barcode, region)."""
    shares = proportions.set_index(_KEYS).astype(float)
    regions = spots.set_index(_KEYS)["region"].reindex(shares.index).to_numpy()
    means = shares.groupby(regions).mean().rename_axis(index="region", columns="cell_type")
    return means.stack(future_stack=True).rename("proportion").reset_index()


def _spot_weights(
    counts: sparse.csr_matrix, totals: np.ndarray, profiles: np.ndarray, seed: int, threads: int
) -> np.ndarray:
    if not len(totals):
        return np.empty((0, len(profiles)))
    deep = np.flatnonzero(totals >= min(_SIGMA_SPOT_COUNTS, np.median(totals)))
    sample = np.random.default_rng(seed).permutation(deep)[:_SIGMA_SPOTS]
    sigma = choose_sigma(counts[sample], totals[sample], profiles, threads)
    return fit_weights(counts, totals, profiles, sigma, threads)
