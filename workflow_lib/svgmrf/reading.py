"""`sv.read`, and its two steps, which the workflow runs as the rules `ingest` and `cohort`."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.config.schema import typed_value
from svgmrf.errors import InputError
from svgmrf.inputs.cohort import Cohort, cohort_facts, plan_cohort, qc_thresholds, quality_control
from svgmrf.inputs.core.contents import in_memory
from svgmrf.inputs.core.elements import is_spatial_data, table_name
from svgmrf.inputs.core.headings import may_name_sections
from svgmrf.inputs.core.locate import SectionSource
from svgmrf.inputs.public import downloaded_files, fetch_dataset
from svgmrf.inputs.samples import is_sheet, list_samples
from svgmrf.inputs.section import describe, read_section
from svgmrf.inputs.user_files.sheet import design_columns, unused_design_columns
from svgmrf.support.file_names import file_stems
from svgmrf.support.progress import progress_shown
from svgmrf.support.section_warnings import one_for_each_cause

_PathLike = str | os.PathLike[str]


def read(
    *sections: _PathLike | Iterable[_PathLike] | Any,
    min_counts: int | None = None,
    min_genes: int | None = None,
    max_mito_fraction: float | None = None,
    unlisted_genes: str | None = None,
    species: str | None = None,
    covariates: Sequence[str] | None = None,
    genome: str | None = None,
    bin_um: int | None = None,
    layer: str | None = None,
    unit_um: float | None = None,
    section_key: str | None = None,
    patient_key: str | None = None,
    positions: str | None = None,
    round_counts: bool | None = None,
    prefix: str | None = None,
    table: str | None = None,
    downloads: _PathLike = "downloads",
) -> AnnData:
    """Read sections, drop their poor spots and join them, exactly as `svgmrf run` does.

    A keyword that is None has the config's default. Warnings go to the `svgmrf` logger.

    Parameters
    ----------
    sections
        Folders of Space Ranger, Xenium, MERSCOPE or CosMx, `.h5ad` files, SpatialData stores, and AnnData
        or SpatialData objects, which form one block; a list of them; or one sample sheet. A merged file, a
        slide with several patients and the output of `spaceranger aggr` are split into their sections.
    min_counts, min_genes, max_mito_fraction
        What a spot or cell needs to be kept. The config's `qc`; the first two suit the platform by default.
    unlisted_genes
        `drop` keeps the genes that all sections list. `zero` reads an unlisted gene as having no counts.
        The config's `input.unlisted_genes`.
    species
        `human` or `mouse`, where the genes do not tell.
    covariates
        Columns of the sample sheet to copy to `obs`. The config's `patients.covariates`.
    genome, bin_um, layer, unit_um, section_key
        The genome to keep; the size of Visium HD bins; the layer of an `.h5ad` that holds the counts; the
        microns in a unit of the positions; the column of `obs` that splits a merged file, or `none`.
        The config's `input`. A cell of the sample sheet goes before them.
    patient_key, positions, round_counts
        The file's column of patients, or `none`; the key of `obsm`, or two columns joined by `+`, that holds
        the positions; whether to round corrected counts that are fractions. They are of `input` too.
    prefix
        Which sample to read from a folder that holds the files of several.
    table
        Which table to read from a SpatialData store or object that has several.
    downloads
        Where the public data sets of a sample sheet are kept.

    Returns
    -------
    Spots × genes with raw counts in `X`, sorted by section, barcode and gene id. `obs` has section, block,
    library_id, barcode, total_counts and detected_genes; and patient, condition, the covariates and
    cell_area_um2 where they are known. It also has the files' own labels, such as cell types, with `own_`
    before a name that svgmrf uses. `var` has symbol, gene, gene_ids and listed (by each section's file).
    `obsm["spatial"]` holds the files' own positions and `obsm["microns"]` true distances.
    `uns["spatial"]` holds the images.

    Examples
    --------
    >>> adata = sv.read("runs/A1/outs")
    >>> adata = sv.read("sample.zarr", table="cells")
    >>> adata = sv.read("merged.h5ad", section_key="batch", unit_um=0.65)
    >>> adata = sv.read("samples.tsv", covariates=["sex"], min_counts=500)
    """
    qc = _settings("qc", min_counts=min_counts, min_genes=min_genes, max_mito_fraction=max_mito_fraction)
    joining = _settings("input", unlisted_genes=unlisted_genes) | _settings("", species=species)
    named = _settings(
        "patients", covariates=[covariates] if isinstance(covariates, str) else [*(covariates or ())]
    )
    choices = _settings(
        "input", genome=genome, bin_um=bin_um, layer=layer, unit_um=unit_um, section_key=section_key
    )
    choices |= _settings("input", patient_key=patient_key, positions=positions, round_counts=round_counts)
    with progress_shown():
        paths = _sources(sections, table)
        sheet = paths[0] if len(paths) == 1 and isinstance(paths[0], Path) and is_sheet(paths[0]) else None
        samples = list_samples(sheet, paths, choices | {"prefix": prefix})
        design = design_columns(samples, named["covariates"], sheet or "sv.read")
        ingested = {}
        for number, sample in enumerate(samples, start=1):
            logging.getLogger(__name__).info("Reading section %d of %d", number, len(samples))
            source = sample.source or SectionSource(fetch_dataset(str(sample.dataset), Path(downloads)))
            ingested[sample.name] = ingest(source, sample.warnings, is_public=not sample.source, **qc)
        blocks = {sample.name: sample.block for sample in samples}
        cohort = join(ingested, blocks, design, unused_design_columns(samples), **joining)
    adata = cohort.annotations
    adata.X = cohort.counts()
    records.remember(adata, "settings", {f"qc.{name}": value for name, value in qc.items()})
    return adata


def ingest(source: SectionSource, warnings: Sequence[str], *, is_public: bool, **qc: Any) -> AnnData:
    """One section after QC. `uns["warnings"]` has these `warnings`, and all that reading it gave."""
    whole = read_section(source)
    section, qc_warnings = quality_control(whole, source.label(), **qc)
    section.uns["warnings"] = [*warnings, *describe(whole)["warnings"], *qc_warnings]
    section.uns["qc"] = qc_thresholds(whole, qc["min_counts"], qc["min_genes"])
    if is_public:
        section.uns["download"] = {"dataset": source.path.name, "sha256": downloaded_files(source.path)}
    return section


def join(
    sections: Mapping[str, AnnData],
    blocks: Mapping[str, str],
    design: Mapping[str, Mapping[str, str]],
    warnings: Sequence[str],
    *,
    unlisted_genes: str,
    species: str,
) -> Cohort:
    """The cohort of ingested sections, whose counts may be on disk, with the record of the step `read`."""
    cohort = plan_cohort(sections, blocks, file_stems(sections), design, unlisted_genes)
    own = one_for_each_cause({name: map(str, sections[name].uns["warnings"]) for name in sorted(sections)})
    cohort = replace(cohort, warnings=[*own, *warnings, *cohort.warnings])
    facts = cohort_facts(sections) | ({} if species == "auto" else {"species": species})
    step = Step(cohort.annotations, "read")
    # By these, later steps tell whether it has been joined to another, or has got a column of sections.
    obs = cohort.annotations.obs
    step.record.state = {"spots": len(obs), "columns": list(filter(may_name_sections, obs))}
    step.finish(cohort.warnings, **facts)
    cohort.annotations.strings_to_categoricals()
    return cohort


def _settings(group: str, **values: Any) -> dict[str, Any]:
    return {
        name: typed_value(f"{group}.{name}".lstrip("."), value, f"sv.read({name}=)")
        for name, value in values.items()
    }


def _sources(given: Iterable[Any], table: str | None) -> list[Path | SectionSource]:
    items = [item for own in given for item in (own if _is_list(own) else [own])]
    sources: list[Path | SectionSource] = []
    for item in items or [None]:
        if isinstance(item, str | os.PathLike):
            path = Path(item).expanduser()
            sources.append(path / "tables" / table if table and (path / "tables").is_dir() else path)
            continue
        if is_spatial_data(item):
            name = table_name(item, table)
            path = Path(Path(item.path).stem if item.path and name == "table" else name)
            contents = in_memory(item.tables[name], path, item)
        elif isinstance(item, AnnData):
            names = item.obs["section"].unique() if "section" in item.obs else []
            contents = in_memory(item, Path(str(names[0]) if len(names) == 1 else "section"))
        else:
            cause = "it takes the paths of sections or of one sample sheet, AnnData or SpatialData objects."
            raise InputError("sv.read", cause, "Give one or more.")
        sources.append(SectionSource(contents.path, contents=contents))
    return sources


def _is_list(item: Any) -> bool:
    return isinstance(item, Iterable) and not (isinstance(item, str | AnnData) or is_spatial_data(item))
