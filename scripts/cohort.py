from svgmrf.workflow.job import job

from anndata import read_h5ad

from svgmrf.annotated.step import Step
from svgmrf.stages.ingest import cohort_species, join_sections
from svgmrf.tables import write_table
from svgmrf.workflow.store import save_anndata, save_notes

with job(snakemake) as settings:
    stems, names, blocks = zip(*settings["samples"], strict=True)
    sections = dict(zip(names, map(read_h5ad, snakemake.input.sections), strict=True))
    cohort, warnings = join_sections(
        sections,
        dict(zip(names, blocks, strict=True)),
        dict(zip(names, stems, strict=True)),
        settings["design"],
    )
    write_table(cohort.var.reset_index(names="gene_id"), snakemake.output.genes)
    facts = {
        "species": cohort_species(sections) if settings["species"] == "auto" else settings["species"],
        "single_cells": any(section.uns.get("single_cells", False) for section in sections.values()),
        "pitch_um": max(float(section.uns["pitch_um"]) for section in sections.values()),
    }
    save_notes(snakemake.output.notes, warnings, **facts)
    Step(cohort, "read").finish(warnings, **facts)
    save_anndata(cohort, snakemake.output.cohort)
