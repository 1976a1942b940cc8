"""Any AnnData, seen as the cohort that the stages take. The user's own is never changed here."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated import records
from svgmrf.errors import InputError
from svgmrf.tissue.counts import row_chunks, spot_totals

# The choices that later calls remember.
READING = ("layer", "library_key", "unit_um")
SPOTS = "svgmrf_spots"
_NAMES, _PLACE = ["section", "barcode", "block"], ["x_um", "y_um"]
_DEPTH = ["total_counts", "detected_genes"]
# Below this correlation with the matrix's own totals, obs["total_counts"] is about some other matrix.
_SAME_DEPTH = 0.8


def as_cohort(adata: AnnData, *, counts: bool = True) -> AnnData:
    """Its rows and columns are those of `adata`. Without `counts`, only the annotations are wanted."""
    is_ours = records.lookup(adata, "read") is not None
    from svgmrf.annotated.own_data import own_annotations, own_counts

    chosen = dict.fromkeys(READING) | records.remembered(adata, "reading")
    if not adata.n_obs or not adata.n_vars:
        raise InputError("adata", f"it has {adata.n_obs} spots and {adata.n_vars} genes.", "Subset it less.")
    cohort = own_annotations(adata, chosen["library_key"], chosen["unit_um"], is_ours=is_ours)
    if not counts and is_ours and set(_DEPTH) <= set(adata.obs):
        cohort.obs[_DEPTH] = adata.obs[_DEPTH].to_numpy()
        return cohort
    matrix = own_counts(adata, chosen["layer"], cohort)
    cohort = AnnData(matrix, obs=cohort.obs, var=cohort.var, obsm=dict(cohort.obsm), uns=cohort.uns)
    if not (is_ours and _has_stored_depth(cohort)):
        cohort.obs["total_counts"], cohort.obs["detected_genes"] = _depth(cohort, cohort.obs)
    return cohort


def keep_spots(adata: AnnData, cohort: AnnData) -> None:
    """For `stored_spots`. What `sv.read` gave says it all itself, unless it was since divided or rescaled."""
    is_as_read = (
        records.lookup(adata, "read")
        and all(name in adata.obs and _same(adata.obs[name], cohort.obs[name]) for name in (*_NAMES, *_DEPTH))
        and np.array_equal(adata.obsm.get("microns"), cohort.obsm["microns"])
    )
    if is_as_read:
        adata.obsm.pop(SPOTS, None)
    else:
        # As categories, names may be blank outside the tissue and still be saved.
        spots = _spots_of(cohort).astype(dict.fromkeys(_NAMES, "category"))
        adata.obsm[SPOTS] = spots.set_axis(adata.obs_names)


def stored_spots(adata: AnnData) -> pd.DataFrame:
    """Each spot's names, depth and place as the steps saw them, whatever `obs` has gained since."""
    if SPOTS in adata.obsm and records.HOME in adata.uns:
        spots = pd.DataFrame(adata.obsm[SPOTS])
        return spots.astype({name: np.int64 for name in _DEPTH if spots[name].notna().all()})
    if records.lookup(adata, "read") and {*_NAMES, *_DEPTH} <= set(adata.obs) and "microns" in adata.obsm:
        return _spots_of(adata)
    # No step has run on it, or an earlier release's did.
    return _spots_of(as_cohort(adata, counts=False))


def _spots_of(cohort: AnnData) -> pd.DataFrame:
    place = dict(zip(_PLACE, np.asarray(cohort.obsm["microns"], dtype=np.float64).T, strict=True))
    return cohort.obs[[*_NAMES, *_DEPTH]].assign(**place)


def _same(first: pd.Series, second: pd.Series) -> bool:
    return np.array_equal(first.to_numpy(), second.to_numpy())


def cohort_facts(adata: AnnData) -> dict[str, Any]:
    """`species`, `pitch_um` and `single_cells`."""
    read = records.lookup(adata, "read")
    return read.facts if read else dict(as_cohort(adata, counts=False).uns["facts"])


def frames_and_positions(
    adata: AnnData, obs: pd.DataFrame, microns: Any, groupby: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Blocks and aligned positions, where `sv.tl.regions` has made them; else sections and their own."""
    found = records.lookup(adata, "regions", groupby) or records.lookup(adata, "regions")
    if found and "aligned" in found.slots and found.slots["aligned"][1] in adata.obsm:
        # A section that did not align is a block of its own.
        own = obs["section"].astype(str).map(found.state.get("own_blocks", {})).astype(object)
        blocks = own.where(own.notna(), obs["block"].astype(str))
        return blocks.to_numpy(str), np.asarray(found.slot(adata, "aligned"))
    return obs["section"].to_numpy(str), np.asarray(microns, dtype=np.float64)


def _has_stored_depth(cohort: AnnData) -> bool:
    """Counts on disk are not read through for totals that their first rows bear out."""
    from svgmrf.inputs.core.layers import SAMPLED_ROWS

    if sparse.issparse(cohort.X) or not set(_DEPTH) <= set(cohort.obs):
        return False
    rows, counts = next(row_chunks(cohort, np.arange(min(cohort.n_obs, SAMPLED_ROWS))))
    return np.array_equal(counts.sum(axis=1).A1, cohort.obs["total_counts"].to_numpy()[rows])


def _depth(cohort: AnnData, obs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Totals that were taken before genes were dropped are kept: a few genes are a poor measure of depth."""
    matrices = [cohort.X] if sparse.issparse(cohort.X) else (counts for _, counts in row_chunks(cohort))
    parts = [(spot_totals(counts), np.diff(counts.indptr)) for counts in matrices]
    totals, detected = map(np.concatenate, zip(*parts, strict=True))
    if "total_counts" not in obs or obs["total_counts"].dtype.kind not in "iuf":
        return totals, detected
    earlier = obs["total_counts"].to_numpy(float)
    if not (np.all(earlier >= totals) and np.all(earlier % 1 == 0) and np.ptp(earlier) and np.ptp(totals)):
        return totals, detected
    if np.corrcoef(np.log1p(earlier), np.log1p(totals))[0, 1] < _SAME_DEPTH:
        return totals, detected
    return earlier.astype(np.int64), obs["detected_genes"].to_numpy() if "detected_genes" in obs else detected
