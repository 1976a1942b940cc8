"""`sv.tl.cell_types`: each spot's cell types, by RCTD (Cable et al. 2022) in its all-types mode."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated import tables
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage, tool
from svgmrf.errors import InputError
from svgmrf.estimator.numerics.threads import single_threaded_blas
from svgmrf.inputs.platforms.h5ad import read_reference
from svgmrf.results.cell_types.profiles import (
    MIN_MARKERS,
    Profiles,
    platform_profiles,
    reference_profiles,
    type_markers,
)
from svgmrf.results.cell_types.weights import choose_sigma, fit_weights
from svgmrf.support.cores import usable_cores
from svgmrf.tissue.counts import gene_counts, row_chunks
from svgmrf.tissue.spots import SPOT_KEY, cohort_rows

MIN_SPOT_COUNTS = 100
_MIN_MARKER_COUNTS = 10
# The noise level is fitted on a sample of the spots that are deep enough to show it.
_SIGMA_SPOTS = 200
_SIGMA_SPOT_COUNTS = 300


@tool
def cell_types(
    adata: AnnData,
    *,
    reference: str | Path | AnnData | None = setting("deconvolution.reference"),
    label: str | None = setting("deconvolution.label"),
    groupby: str | None = "region",
    layer: str | None = None,
    library_key: str | None = None,
    key_added: str = "cell_types",
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Estimate each spot's cell types with RCTD.

    Parameters
    ----------
    reference
        Single-cell counts, as an AnnData or an `.h5ad`.
    groupby
        If `obs` has this column, the types are also averaged over its regions.

    Returns
    -------
    Adds `obsm[key_added]`, and the tables of `sv.get.cell_types` and `sv.get.cell_types_by_region`.

    Examples
    --------
    >>> sv.tl.cell_types(adata, reference="cells.h5ad", label="cell_type")
    >>> sv.pl.cell_types(adata)
    """
    if reference is None or label is None:
        raise InputError("sv.tl.cell_types", "it needs single cells.", "Give both `reference=` and `label=`.")
    step = Step(adata, "cell_types", key_added)
    step.claim("obsm", key_added)
    cells, cohort = _read(reference, label), step.cohort
    profiles, doubts = reference_profiles(cells, cohort.var, "deconvolution.reference")
    found, warnings = _proportions(cohort, profiles, random_state, n_jobs or usable_cores())
    step.add_table("type_markers", type_markers(profiles, cohort.var["gene"].to_numpy(str)))
    shares = found.iloc[:, 2:].set_axis(cohort_rows(cohort.obs, found))
    step.add("obsm", "cell_types", shares.reindex(range(adata.n_obs)), key_added)
    step.finish([*cells.uns["warnings"], *doubts, *warnings])
    if groupby in adata.obs:
        cell_types_by_region(adata, groupby=str(groupby), key=key_added)
    return None


@stage
def cell_types_by_region(adata: AnnData, *, groupby: str = "region", key: str | None = None) -> None:
    """Average the cell types over each region. `sv.tl.cell_types` ends with this.

    Returns
    -------
    Adds the table of `sv.get.cell_types_by_region`.
    """
    step, _ = Step.after(adata, "cell_types_by_region", "cell_types", key)
    step.spots(groupby)
    proportions, spots = tables.table(adata, "cell_types", key), tables.table(adata, "spots", groupby)
    step.add_table("cell_types_by_region", by_region(proportions, spots))
    step.finish()


def _read(reference: str | Path | AnnData, label: str) -> AnnData:
    if not isinstance(reference, AnnData):
        return read_reference(reference, label)
    # Through a file, so that one reader finds the counts and gene names of both.
    with TemporaryDirectory() as folder:
        path = Path(folder) / "reference.h5ad"
        reference.copy().write_h5ad(path)
        return read_reference(path, label)


def deconvolve(
    cohort: AnnData, reference: AnnData, *, seed: int, threads: int
) -> tuple[pd.DataFrame, list[str]]:
    """Each spot's proportions, which sum to 1; and warnings, those of `check_reference` among them.

    A spot with too few counts has no row.
    """
    profiles, doubts = reference_profiles(reference, cohort.var, "deconvolution.reference")
    found, warnings = _proportions(cohort, profiles, seed, threads)
    return found, doubts + warnings


def _proportions(
    cohort: AnnData, profiles: Profiles, seed: int, threads: int
) -> tuple[pd.DataFrame, list[str]]:
    warnings = []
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
    keys = cohort.obs[SPOT_KEY].iloc[spots].astype(str).reset_index(drop=True)
    return keys.join(
        pd.DataFrame(weights / weights.sum(axis=1, keepdims=True), columns=profiles.types)
    ), warnings


def by_region(proportions: pd.DataFrame, spots: pd.DataFrame) -> pd.DataFrame:
    """The mean proportion of each type in each region of `spots` (section, barcode, region)."""
    shares = proportions.set_index(SPOT_KEY).astype(float)
    regions = spots.set_index(SPOT_KEY)["region"].reindex(shares.index).to_numpy()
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
