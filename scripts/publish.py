from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.workflow.layout import OutputFolder
from svgmrf.workflow.publish import publish, staged_names, trim_cache

with job(snakemake) as settings:
    folder = OutputFolder(Path(settings["root"]))
    publish(folder, staged_names(folder, snakemake.input))
    trim_cache(folder)
    Path(snakemake.output.marker).touch()
