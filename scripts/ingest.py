from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.inputs.core.locate import SectionSource
from svgmrf.reading import ingest
from svgmrf.workflow.counts_file import save_packed

with job(snakemake) as settings:
    sample = settings["sample"]
    given = sample["source"] or {"path": snakemake.input.download[0].removesuffix(".done")}
    source = SectionSource(**{**given, "path": Path(given["path"])})
    section = ingest(source, sample["warnings"], is_public=not sample["source"], **settings["qc"])
    save_packed(section, [section.X], snakemake.output.section)
