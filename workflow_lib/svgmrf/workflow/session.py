"""What the Snakefile does around its rules: reading the config, and the start and end of a run."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from svgmrf.config.settings import Layer, resolve_settings, typed_values
from svgmrf.inputs.user_files.config_file import read_yaml
from svgmrf.workflow import publish
from svgmrf.workflow.failures import explain
from svgmrf.workflow.layout import LOG_HEADER, OutputFolder
from svgmrf.workflow.locks import claim
from svgmrf.workflow.plan import Plan
from svgmrf.workflow.precheck import check_inputs
from svgmrf.workflow.workarounds import short_lives, warm_jobs
from svgmrf.workflow.workarounds.interpreter import quote_interpreter
from svgmrf.workflow.workarounds.until import allow_chained_targets

__all__ = [
    "REFUSED",
    "allow_chained_targets",
    "clear_errors",
    "finish_run",
    "plan_from_snakemake",
    "prepare_folder",
    "quote_interpreter",
    "start_run",
]
REFUSED = 2
# Starting the server costs as much as starting two jobs.
_JOBS_WORTH_A_SERVER = 3
# With more, several jobs need what the later steps share.
_JOBS_OF_A_WHOLE_RUN = 12


@contextmanager
def clear_errors(place: str | Path = "svgmrf") -> Iterator[None]:
    """End the process with one message, and no traceback, on anything that the user can put right."""
    try:
        yield
    except Exception as error:
        explained = explain(error, place)
        if explained is None:
            raise
        print(f"Error: {explained}", file=sys.stderr)
        raise SystemExit(REFUSED) from None


def plan_from_snakemake(config: Mapping[str, Any], files: Iterable[str | Path], start: Path) -> Plan:
    """Snakemake merges its config files and forgets them, so each value is traced back to its file."""
    paths = [start / file for file in files]
    merged = typed_values(Layer(config, str(paths[-1]) if paths else "the config", start))
    layers = [Layer(merged, "the config", start)]
    for path in paths:
        own = {name: value for name, value in read_yaml(path).items() if name in config}
        values = typed_values(Layer(own, str(path), path.parent))
        layers.append(
            Layer(
                {key: value for key, value in values.items() if merged.get(key) == value},
                str(path),
                path.parent,
            )
        )
    return Plan(resolve_settings(layers))


def prepare_folder(folder: OutputFolder) -> None:
    folder.work.mkdir(parents=True, exist_ok=True)
    # Without its marker the publish rule runs again, and restores a result that was deleted or changed.
    if not publish.is_intact(folder):
        folder.published_marker.unlink(missing_ok=True)


def start_run(plan: Plan, jobs: Iterable[Any], *, local_jobs: int = 0) -> None:
    """`local_jobs` counts those that are about to run on this machine, in this Python."""
    with clear_errors(plan.folder.root):
        claim(plan.folder)
        if local_jobs > _JOBS_WORTH_A_SERVER:
            warm_jobs.start_server(whole_run=local_jobs > _JOBS_OF_A_WHOLE_RUN)
        outputs, logs = _files_of(jobs)
        if results := publish.staged_names(plan.folder, outputs):
            # Under conda only the jobs may have the readers' packages. They check what they read.
            if find_spec("anndata"):
                check_inputs(plan)
            publish.refuse_to_overwrite(plan.folder, results)
        for log in logs:
            if log.exists() and not _is_our_log(log):
                raise publish.foreign_file(log)
        warm_jobs.skip_preambles()
    short_lives.resume_collection()


def finish_run(plan: Plan, jobs: Iterable[Any]) -> None:
    folder = plan.folder
    with clear_errors(folder.root):
        outputs, logs = _files_of(jobs)
        names = publish.staged_names(folder, outputs)
        if folder.published_marker in outputs:
            for log in {*folder.logs.rglob("*.log")} - {*folder.logs.glob("experiments/*")} - logs:
                if log.stat().st_size and _is_our_log(log):
                    log.unlink()
        elif names and publish.has_finished_run(folder):
            print(f"The finished run stays as it is. These steps wrote to {folder.staged}", file=sys.stderr)
        elif names:
            publish.publish(folder, names)


def _files_of(jobs: Iterable[Any]) -> tuple[set[Path], set[Path]]:
    jobs = list(jobs)
    outputs = {Path(os.fspath(path)).resolve() for job in jobs for path in job.output if _is_known(path)}
    return outputs, {Path(os.fspath(path)).resolve() for job in jobs for path in job.log}


def _is_known(output: Any) -> bool:
    """The files of a folder that is not there yet are checked when they are published."""
    return not output.is_directory or Path(os.fspath(output)).exists()


def _is_our_log(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        # A killed job may have written only part of the header.
        return LOG_HEADER.encode().startswith(file.read(len(LOG_HEADER)))
