from pathlib import Path

from svgmrf.workflow.job import job

from anndata import read_h5ad

from svgmrf.inputs.sections.reference import read_reference
from svgmrf.stages.deconvolve import deconvolve
from svgmrf.tables import write_table
from svgmrf.workflow.store import save_notes

with job(snakemake) as settings:
    reference = read_reference(
        Path(settings["deconvolution"]["reference"]), settings["deconvolution"]["label"]
    )
    proportions, warnings = deconvolve(
        read_h5ad(snakemake.input.cohort), reference, seed=settings["seed"], threads=snakemake.threads
    )
    write_table(proportions, snakemake.output.proportions)
    save_notes(snakemake.output.notes, [*reference.uns["warnings"], *warnings])
