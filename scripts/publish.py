import shutil
from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.workflow.layout import MATRICES, OutputFolder
from svgmrf.workflow.publish import publish, staged_names

with job(snakemake) as settings:
    folder = OutputFolder(Path(settings["root"]))
    publish(folder, staged_names(folder, snakemake.input))
    shutil.rmtree(folder.work / MATRICES, ignore_errors=True)
    Path(snakemake.output.marker).touch()
