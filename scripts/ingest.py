from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.inputs.sections.locate import SectionSource
from svgmrf.inputs.sections.section import describe, read_section
from svgmrf.stages.ingest import quality_control
from svgmrf.workflow.store import save_anndata, save_notes

with job(snakemake) as settings:
    name = settings["sample"]["name"]
    given = settings["sample"]["source"] or {"path": snakemake.input.download[0].removesuffix(".done")}
    source = SectionSource(**{**given, "path": Path(given["path"])})
    read = read_section(source)
    section, qc_warnings = quality_control(read, source.path, **settings["qc"])
    save_anndata(section, snakemake.output.section)
    warnings = [*describe(read)["warnings"], *qc_warnings]
    save_notes(snakemake.output.notes, [f"Section {name}: {warning}" for warning in warnings])
