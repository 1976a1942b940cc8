import json
from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.workflow.results_file import run_record
from svgmrf.workflow.store import load_notes

with job(snakemake) as settings:
    record = run_record(settings["config"], settings["inputs"], *load_notes(snakemake.input))
    Path(snakemake.output.record).write_text(
        json.dumps(record, indent=2, allow_nan=False) + "\n", encoding="utf-8"
    )
