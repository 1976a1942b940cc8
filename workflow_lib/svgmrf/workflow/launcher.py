"""Runs the workflow's Snakefile in this process, which therefore holds the output folder's lock."""

import re
import shutil
import signal
import subprocess
import sys
import textwrap
from collections.abc import Sequence

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.config_file import read_yaml
from svgmrf.support.home import WORKFLOW_HOME
from svgmrf.workflow.layout import OutputFolder, read_state, write_state
from svgmrf.workflow.locks import claim
from svgmrf.workflow.plan import Plan
from svgmrf.workflow.precheck import check_inputs, require_sections
from svgmrf.workflow.publish import has_finished_run, is_intact
from svgmrf.workflow.workarounds import short_lives
from svgmrf.workflow.workarounds.messages import PlainMessages
from svgmrf.workflow.workarounds.warm_jobs import start_server

_PROFILE = WORKFLOW_HOME / "config/profiles/slurm"
_INTERVAL = "slurm-init-seconds-before-status-checks"
# The SLURM plugin asks ever more rarely, at last every 180 s, and a job must be remembered for longer.
_LEAST_JOB_AGE_S = 200
_STOPS = (signal.SIGINT, signal.SIGHUP)


def launch(plan: Plan, *, cores: int | None, slurm: bool, extra: Sequence[str]) -> int:
    """Returns Snakemake's exit status."""
    # The imports and the plan live as long as the run. `start_run` resumes the collection.
    short_lives.pause_collection()
    try:
        return _launch(plan, cores, slurm, extra)
    finally:
        short_lives.resume_collection()


def _launch(plan: Plan, cores: int | None, slurm: bool, extra: Sequence[str]) -> int:
    folder = plan.folder
    require_sections(plan)
    options = _slurm_options(extra) if slurm else []
    folder.work.mkdir(parents=True, exist_ok=True)
    claim(folder)
    if not (slurm or extra or has_finished_run(folder)):
        # Its imports then overlap with the checks and the planning.
        start_server(whole_run=True)
    check_inputs(plan)
    config = folder.work / "config.json"
    write_state(plan.settings, config)
    options += ["--cores", str(cores)] if cores else []
    options += ["--directory", str(folder.work)]
    home = [
        "--snakefile",
        str(WORKFLOW_HOME / "Snakefile"),
        "--workflow-profile",
        str(WORKFLOW_HOME / "profiles/default"),
    ]
    status = _snakemake(
        # Snakemake takes a bare word after a list option, such as --configfile, for one more item.
        ["--configfile", str(config), *options, *home, *extra],
        PlainMessages(folder.root, show_all_steps=bool(extra)),
    )
    if status:
        print(
            "The run did not finish. Finished steps are kept, and the same command resumes it.",
            file=sys.stderr,
        )
    elif not extra:
        _print_outcome(folder)
    return status


def _snakemake(arguments: list[str], messages: PlainMessages) -> int:
    from snakemake.cli import main
    from snakemake.logging import logger

    def stop(*_: object) -> None:
        messages.stopped = True
        raise KeyboardInterrupt

    logger.addFilter(messages)
    # Under nohup, a closed terminal is ignored and must stay so.
    stops = [number for number in _STOPS if signal.getsignal(number) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, stop) for number in stops}
    try:
        main(arguments)
        status = 0
    except SystemExit as end:
        status = int(end.code or 0)
    finally:
        logger.removeFilter(messages)
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if messages.stopped:
        raise KeyboardInterrupt
    return status


def _slurm_options(extra: Sequence[str] = ()) -> list[str]:
    if shutil.which("sbatch") is None:
        raise InputError("--slurm", "`sbatch` is not on the PATH.", "Run this on a cluster's login node.")
    options = ["--profile", str(_PROFILE)]
    has_accounting = (
        shutil.which("sacct")
        and not subprocess.run(["sacct", "-n", "-S", "now"], capture_output=True).returncode
    )
    # Without an accounting database sacct never reports a job, and Snakemake would wait for ever.
    if not has_accounting:
        _require_squeue(extra)
    return options if has_accounting else [*options, "--slurm-status-command", "squeue"]


def _require_squeue(extra: Sequence[str]) -> None:
    """The plugin also returns to sacct unless squeue remembers a job for three of its first intervals."""
    given = re.search(rf"--{_INTERVAL}[ =](\d+)", " ".join(extra))
    interval = int(given[1]) if given else read_yaml(_PROFILE / "config.yaml")[_INTERVAL]
    needed = max(3 * interval, _LEAST_JOB_AGE_S)
    try:
        shown = subprocess.run(
            ["scontrol", "show", "config"], capture_output=True, text=True, timeout=10
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        shown = ""
    age = re.search(r"^\s*MinJobAge\s*=\s*(\d+)\s*(h?)", shown, re.MULTILINE)
    if age and int(age[1]) * (3600 if age[2] else 1) >= needed:
        return
    found = f"MinJobAge is {age[1]} s" if age else "`scontrol show config` does not give MinJobAge"
    raise InputError(
        "--slurm",
        f"this cluster keeps no accounts of jobs, and {found}, so Snakemake would wait for ever.",
        f"Ask for accounting, or for a readable MinJobAge of at least {needed} s. Or run without "
        "`--slurm` inside one job, as in `srun -c 8 svgmrf run ...`.",
    )


def _print_outcome(folder: OutputFolder) -> None:
    if folder.published_marker.exists() and is_intact(folder):
        for warning in read_state(folder.root / "run.json")["warnings"]:
            print(textwrap.fill(f"Warning: {warning}", 110, subsequent_indent="  "), file=sys.stderr)
        print(f"Report: {folder.root / 'report.html'}")
