"""Quality control of each section, and their joining into a cohort. Counts pass through in chunks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.annotation import is_mitochondrial
from svgmrf.inputs.core.counts import stacked
from svgmrf.inputs.core.genes import ENSEMBL_GENE
from svgmrf.inputs.user_files.text import listing
from svgmrf.support import limits
from svgmrf.tissue.counts import row_chunks, spot_totals

_NOTABLE_LOSS = 0.05
_SPOT_QC = {"min_counts": 100, "min_genes": 20}
# A cell has tens of counts, on a panel that may have only tens of genes.
_CELL_QC = {"min_counts": 10, "min_genes": 5}
# Below this pitch a bin, as of Visium HD, holds a few cells at most.
_WIDEST_BIN_UM = 50
_PANEL_GENES_PER_DETECTED = 10
_FEWEST_SHARED_GENES = 10
# Measured spacings differ a little between sections of one array, and with the density of cells.
_OTHER_PITCH = {False: 1.2, True: 3.0}


@dataclass(frozen=True)
class Cohort:
    """`annotations` has no X. Its rows are the `rows` of each of the `sections` in turn."""

    annotations: ad.AnnData
    sections: Mapping[str, ad.AnnData]
    rows: Mapping[str, np.ndarray]
    # For each gene of a section, its column or -1.
    columns: Mapping[str, np.ndarray]
    warnings: list[str]

    def chunks(self) -> Iterator[sparse.csr_matrix]:
        for name, section in self.sections.items():
            yield from _chunks(section, self.columns[name], self.annotations.n_vars, self.rows[name])

    def counts(self) -> sparse.csr_matrix:
        """All of them, in memory."""
        return stacked(Path("the cohort"), self.chunks(), self.annotations.n_vars)


def qc_thresholds(section: ad.AnnData, min_counts: int | None, min_genes: int | None) -> dict[str, int]:
    """Those that are None follow the section's platform."""
    usual = dict(_SPOT_QC)
    if section.uns.get("single_cells") or section.uns["pitch_um"] < _WIDEST_BIN_UM:
        usual = dict(_CELL_QC)
        usual["min_genes"] = min(usual["min_genes"], max(section.n_vars // _PANEL_GENES_PER_DETECTED, 1))
    given = {"min_counts": min_counts, "min_genes": min_genes}
    return {name: usual[name] if value is None else value for name, value in given.items()}


def quality_control(
    section: ad.AnnData,
    source: str | Path,
    *,
    min_counts: int | None,
    min_genes: int | None,
    max_mito_fraction: float,
) -> tuple[ad.AnnData, list[str]]:
    min_counts, min_genes = qc_thresholds(section, min_counts, min_genes).values()
    thing = "cell" if section.uns.get("single_cells") else "spot"
    totals, detected = depth(section.X)
    is_mito = (
        is_mitochondrial(section.var["symbol"]) if max_mito_fraction < 1 else np.zeros(section.n_vars, bool)
    )
    mito = depth(section.X[:, is_mito])[0]
    keep = (totals >= min_counts) & (detected >= min_genes) & (mito <= max_mito_fraction * totals)
    if not keep.any():
        raise InputError(
            source,
            f"none of its {section.n_obs:,} {thing}s passes QC "
            f"(the median {thing} has {np.median(totals):,.0f} counts and {np.median(detected):,.0f} genes).",
            "Check that this is the right file, or relax `qc.min_counts`, `qc.min_genes` "
            "or `qc.max_mito_fraction`.",
        )
    lost = int((~keep).sum())
    notable = lost > _NOTABLE_LOSS * section.n_obs
    warnings = [f"QC removed {lost:,} of its {section.n_obs:,} {thing}s."] if notable else []
    if max_mito_fraction < 1 and not is_mito.any():
        warnings.append("No mitochondrial gene was recognised, so `qc.max_mito_fraction` removed nothing.")
    if not lost:
        return section, warnings
    # A view's `copy` would hold the counts three times.
    obsm = {name: values[keep] for name, values in section.obsm.items()}
    kept = ad.AnnData(
        section.X[keep], section.obs[keep].copy(), section.var.copy(), dict(section.uns), obsm=obsm
    )
    kept.layers.update({name: values[keep] for name, values in section.layers.items() if name})
    return kept, warnings


def gene_ids(genes: Mapping[str, pd.DataFrame]) -> dict[str, pd.Index]:
    """Each section's. One that has symbols alone takes the ids that the others give those symbols."""
    bare = {
        name
        for name, var in genes.items()
        if var.index[:: len(var) // 100 + 1].str.match(ENSEMBL_GENE).mean() < 0.5
    }
    if len(bare) in (0, len(genes)):
        return {name: var.index for name, var in genes.items()}
    pairs = pd.concat(var["symbol"].astype(str) for name, var in genes.items() if name not in bare)
    pairs = pairs[pairs != pairs.index]
    pairs = pairs[~pairs.index.duplicated()].drop_duplicates(keep=False)
    id_of = dict(zip(pairs, pairs.index, strict=True))
    renamed = {name: genes[name].index.map(lambda own: id_of.get(own, own)) for name in bare}
    return {
        name: renamed[name] if name in bare and renamed[name].is_unique else var.index
        for name, var in genes.items()
    }


def shared_genes(
    genes: Mapping[str, pd.DataFrame], unlisted_genes: str = "drop"
) -> tuple[pd.DataFrame, list[str]]:
    """The genes of the cohort, with `gene` (the symbol, joined to the id where it repeats) and `listed`."""
    genes = {name: genes[name].set_axis(own) for name, own in gene_ids(genes).items()}
    (first_name, first), *others = genes.items()
    ids = first.index
    for name, var in others:
        ids = ids.intersection(var.index)
        if len(ids) < min(_FEWEST_SHARED_GENES, len(first)):
            raise InputError(
                f"section {name}",
                f"it shares only {len(ids)} genes with the sections before it "
                f"(its ids look like {var.index[0]}, those of {first_name} like {first.index[0]}).",
                "Give sections of one species, with the same kind of gene ids.",
            )
    listed = pd.concat([table[["symbol"]].astype(str) for table in genes.values()])
    # A section that has ids alone gives no gene its symbol.
    listed = listed.iloc[np.argsort((listed["symbol"] == listed.index).to_numpy(), kind="stable")]
    listed = listed[~listed.index.duplicated()]
    var = (listed if unlisted_genes == "zero" else listed.loc[ids]).sort_index().rename_axis(None)
    var["gene"] = var["symbol"].mask(var["symbol"].duplicated(keep=False), var["symbol"] + "_" + var.index)
    # These stay where a user makes the symbols the index.
    var["gene_ids"] = var.index
    var["listed"] = var.index.isin(ids)
    unshared = len(listed) - len(ids)
    if unlisted_genes == "zero":
        warning = (
            f"The sections' gene lists differ: {unshared:,} of the {len(var):,} genes are read as zero "
            "where a section does not list them. That is wrong if the sections have different panels."
        )
    else:
        warning = (
            f"The sections' gene lists differ: {len(var):,} shared genes are used, and {unshared:,} were "
            "lost. If each section lists only the genes that it detected, "
            "set `input.unlisted_genes` to `zero`."
        )
    return var, [warning] if unshared else []


def plan_cohort(
    sections: Mapping[str, ad.AnnData],
    blocks: Mapping[str, str],
    library_ids: Mapping[str, str],
    design: Mapping[str, Mapping[str, str]],
    unlisted_genes: str = "drop",
) -> Cohort:
    """In the order of section names. All mappings are by section name; `design` is by column first."""
    sections = dict(sorted(sections.items()))
    n_spots = sum(section.n_obs for section in sections.values())
    limits.check_limit(
        "the cohort", n_spots, limits.MAX_SPOTS, "spots", "Run fewer sections, or larger HD bins."
    )
    var, warnings = shared_genes({name: section.var for name, section in sections.items()}, unlisted_genes)
    var["listed"] &= all(section.uns["own_genes"] for section in sections.values())
    ids = gene_ids({name: section.var for name, section in sections.items()})
    columns = {name: var.index.get_indexer(own).astype(np.int32) for name, own in ids.items()}
    tables, rows = [], {}
    for name, section in sections.items():
        chunks = _chunks(section, columns[name], len(var))
        totals, detected = map(np.concatenate, zip(*map(depth, chunks), strict=True))
        names = {"section": name, "block": blocks[name], "library_id": library_ids[name]}
        table = pd.DataFrame(
            {**names, "barcode": section.obs_names, "total_counts": totals, "detected_genes": detected}
            | {column: cells[name] for column, cells in design.items()}
            | {column: values.to_numpy() for column, values in section.obs.filter(["cell_area_um2"]).items()}
        )
        rows[name] = np.flatnonzero(totals)
        if not len(rows[name]):
            raise InputError(f"section {name}", "it has no counts of the shared genes.", "Leave it out.")
        tables.append(table.iloc[rows[name]])
    obs = pd.concat(tables)
    # A covariate of the sample sheet goes before the file's column of that name.
    obs = obs.assign(**{name: own for name, own in _joined_labels(sections, rows).items() if name not in obs})
    obs.index = pd.Index(
        obs["barcode"] if len(sections) == 1 else obs["library_id"] + ":" + obs["barcode"]
    ).rename(None)
    if len(obs) < n_spots:
        warnings.append(
            f"{n_spots - len(obs):,} spots have no counts of the shared genes, and were left out."
        )
    cohort = ad.AnnData(obs=obs, var=var)
    for key in ("spatial", "microns"):
        cohort.obsm[key] = np.vstack([section.obsm[key][rows[name]] for name, section in sections.items()])
    cohort.uns["spatial"] = {
        library_ids[name]: {
            "images": {"lowres": section.uns["image"]},
            "scalefactors": {"tissue_lowres_scalef": section.uns["image_scale"]},
        }
        for name, section in sections.items()
        if "image" in section.uns
    }
    return Cohort(cohort, sections, rows, columns, warnings + _platform_warnings(sections))


def _joined_labels(
    sections: Mapping[str, ad.AnnData], rows: Mapping[str, np.ndarray]
) -> dict[str, pd.Categorical]:
    """The user's own columns, blank in a section that lacks one."""
    tables = [section.obs.select_dtypes("category").iloc[rows[name]] for name, section in sections.items()]
    return {
        name: pd.Categorical(
            np.concatenate(
                [table[name].to_numpy(object) if name in table else [None] * len(table) for table in tables]
            )
        )
        for name in dict.fromkeys(name for table in tables for name in table)
    }


def cohort_facts(sections: Mapping[str, ad.AnnData]) -> dict[str, Any]:
    """For run.json. `qc` has each threshold's distinct values, since they follow a section's platform."""
    notes = [section.uns for section in sections.values()]
    facts = {
        "species": cohort_species(sections),
        "pitch_um": max(float(uns["pitch_um"]) for uns in notes),
        "single_cells": any(bool(uns["single_cells"]) for uns in notes),
        "qc": {name: sorted({int(uns["qc"][name]) for uns in notes}) for name in ("min_counts", "min_genes")},
    }
    downloads = {
        uns["download"]["dataset"]: dict(uns["download"]["sha256"]) for uns in notes if "download" in uns
    }
    return facts | ({"download_sha256": downloads} if downloads else {})


def cohort_species(sections: Mapping[str, ad.AnnData]) -> str:
    known = {str(section.uns["species"]) for section in sections.values()} - {"unknown"}
    return known.pop() if len(known) == 1 else "unknown"


def depth(counts: sparse.csr_matrix) -> tuple[np.ndarray, np.ndarray]:
    """Each spot's total and its number of detected genes."""
    return spot_totals(counts), np.diff(counts.indptr)


def _chunks(
    section: ad.AnnData, targets: np.ndarray, width: int, rows: np.ndarray | None = None
) -> Iterator[sparse.csr_matrix]:
    """The section's counts, with each gene in the column that `targets` gives it."""
    kept = np.flatnonzero(targets >= 0)
    for _, counts in row_chunks(section, rows):
        if not np.array_equal(targets, np.arange(width)):
            own = counts[:, kept]
            counts = sparse.csr_matrix(
                (own.data, targets[kept][own.indices], own.indptr), (own.shape[0], width)
            )
            counts.sort_indices()
        yield counts


def _platform_warnings(sections: Mapping[str, ad.AnnData]) -> list[str]:
    cells = [name for name, section in sections.items() if section.uns.get("single_cells")]
    doubt = "Regions and networks may follow the platform and not the tissue."
    if 0 < len(cells) < len(sections):
        return [f"{listing(cells)} hold single cells or beads, and the other sections hold spots. {doubt}"]
    pitches = sorted({float(section.uns["pitch_um"]) for section in sections.values()})
    if pitches[-1] <= _OTHER_PITCH[bool(cells)] * pitches[0]:
        return []
    spacings = ", ".join(dict.fromkeys(f"{pitch:.0f}" for pitch in pitches))
    cause = "their units may differ" if cells else "their spots hold different numbers of cells"
    return [f"The sections have different spot spacings ({spacings} µm), so {cause}. {doubt}"]
