"""Quality control of one section, and the joining of sections into a cohort."""

from collections.abc import Mapping
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.support import limits

_NOTABLE_LOSS = 0.05
_FEWEST_SHARED_GENES = 10


def quality_control(
    section: ad.AnnData, source: str | Path, *, min_counts: int, min_genes: int, max_mito_fraction: float
) -> tuple[ad.AnnData, list[str]]:
    totals, detected = _depth(section.X)
    is_mito = section.var["symbol"].astype(str).str.upper().str.startswith("MT-").to_numpy()
    mito = _depth(section.X[:, is_mito])[0]
    keep = (totals >= min_counts) & (detected >= min_genes) & (mito <= max_mito_fraction * totals)
    if not keep.any():
        raise InputError(
            source,
            f"none of its {section.n_obs:,} spots passes QC "
            f"(the median spot has {np.median(totals):,.0f} counts and {np.median(detected):,.0f} genes).",
            "Check that this is the right file, or relax `qc.min_counts`, `qc.min_genes` "
            "or `qc.max_mito_fraction`.",
        )
    lost = int((~keep).sum())
    notable = lost > _NOTABLE_LOSS * section.n_obs
    warnings = [f"QC removed {lost:,} of its {section.n_obs:,} spots."] if notable else []
    return (section[keep].copy() if lost else section), warnings


def shared_genes(genes: Mapping[str, pd.DataFrame]) -> tuple[pd.DataFrame, list[str]]:
    """The genes that all sections measured, with `gene`: the symbol, joined to the id where it repeats."""
    (first_name, first), *others = genes.items()
    ids = first.index
    for name, var in others:
        ids = ids.intersection(var.index)
        if len(ids) < _FEWEST_SHARED_GENES:
            raise InputError(
                f"section {name}",
                f"it shares only {len(ids)} genes with the sections before it "
                f"(its ids look like {var.index[0]}, those of {first_name} like {first.index[0]}).",
                "Give sections of one species, with the same kind of gene ids.",
            )
    var = first.loc[ids.sort_values(), ["symbol"]].astype(str).rename_axis(None)
    var["gene"] = var["symbol"].mask(var["symbol"].duplicated(keep=False), var["symbol"] + "_" + var.index)
    lost = len(set().union(*(table.index for table in genes.values()))) - len(var)
    warning = f"The sections' gene lists differ: {len(var):,} shared genes are used, and {lost:,} were lost."
    return var, [warning] if lost else []


def join_sections(
    sections: Mapping[str, ad.AnnData],
    blocks: Mapping[str, str],
    library_ids: Mapping[str, str],
    design: Mapping[str, Mapping[str, str]] | None = None,
) -> tuple[ad.AnnData, list[str]]:
    """One AnnData of counts, in the order of section names. All three mappings are by section name."""
    sections = dict(sorted(sections.items()))
    n_spots = sum(section.n_obs for section in sections.values())
    limits.check_limit(
        "the cohort", n_spots, limits.MAX_SPOTS, "spots", "Run fewer sections, or larger HD bins."
    )
    var, warnings = shared_genes({name: section.var for name, section in sections.items()})
    counts = sparse.vstack([_with_genes(section, var.index) for section in sections.values()], format="csr")
    obs = pd.concat(
        pd.DataFrame(
            {
                "section": name,
                "block": blocks[name],
                "library_id": library_ids[name],
                "barcode": section.obs_names,
            }
        )
        for name, section in sections.items()
    )
    obs.index = pd.Index(
        obs["barcode"] if len(sections) == 1 else obs["library_id"] + ":" + obs["barcode"]
    ).rename(None)
    obs["total_counts"], obs["detected_genes"] = _depth(counts)
    for column, cells in (design or {}).items():
        obs[column] = obs["section"].map(cells)
    cohort = ad.AnnData(counts, obs=obs, var=var)
    for key in ("spatial", "microns"):
        cohort.obsm[key] = np.vstack([section.obsm[key] for section in sections.values()])
    cohort.uns["spatial"] = {
        library_ids[name]: {
            "images": {"lowres": section.uns["image"]},
            "scalefactors": {"tissue_lowres_scalef": section.uns["image_scale"]},
        }
        for name, section in sections.items()
        if "image" in section.uns
    }
    return cohort, warnings + _pitch_warnings(sections)


def cohort_species(sections: Mapping[str, ad.AnnData]) -> str:
    known = {str(section.uns["species"]) for section in sections.values()} - {"unknown"}
    return known.pop() if len(known) == 1 else "unknown"


def _with_genes(section: ad.AnnData, ids: pd.Index) -> sparse.csr_matrix:
    return section.X if section.var_names.equals(ids) else section.X[:, section.var_names.get_indexer(ids)]


def _depth(counts: sparse.csr_matrix) -> tuple[np.ndarray, np.ndarray]:
    return np.asarray(counts.sum(axis=1, dtype=np.int64)).ravel(), np.diff(counts.indptr)


def _pitch_warnings(sections: Mapping[str, ad.AnnData]) -> list[str]:
    pitches = sorted({round(float(section.uns["pitch_um"])) for section in sections.values()})
    if len(pitches) == 1:
        return []
    return [
        f"The sections have different spot spacings ({', '.join(map(str, pitches))} µm), so their spots hold "
        "different numbers of cells. Regions and networks may follow the platform and not the tissue."
    ]
