from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.inputs.public import fetch_dataset

with job(snakemake):
    fetch_dataset(snakemake.wildcards.dataset, Path(snakemake.output.done).parent)
    Path(snakemake.output.done).touch()
