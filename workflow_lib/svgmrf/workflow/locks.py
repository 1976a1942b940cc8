"""One run at a time in an output folder.

These are kernel locks, which end with their process, so a killed run needs no unlocking.
The run holds `run.lock`. Each job shares `jobs.lock`, so a new run can wait for a dead run's jobs to end.
"""

import fcntl
import os
import threading
import time
from functools import cache
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.workflow.layout import OutputFolder

_STATE_VARIABLE = "SVGMRF_LOCKED_STATE"
_LOCAL_VARIABLE = "SVGMRF_LOCAL_JOBS"
_RUN_PATIENCE_S = 1.0
_JOBS_PATIENCE_S = 60.0


@cache
def claim(folder: OutputFolder) -> None:
    """Hold `folder` until this process ends."""
    if not _acquire(_open(folder.state / "run.lock"), fcntl.LOCK_EX, _RUN_PATIENCE_S):
        raise InputError(
            folder.root,
            "another run is using this output folder.",
            "Wait for it to end, stop it, or choose another folder.",
        )
    jobs = _open(folder.state / "jobs.lock")
    idle = _acquire(jobs, fcntl.LOCK_EX, _JOBS_PATIENCE_S)
    os.close(jobs)
    if not idle:
        raise InputError(
            folder.root,
            "jobs of an earlier run are still writing to this output folder.",
            "Wait for them to end, or cancel them (on SLURM, with scancel).",
        )
    os.environ[_STATE_VARIABLE] = str(folder.state)
    os.environ[_LOCAL_VARIABLE] = "1"


def mark_jobs_remote() -> None:
    """On a cluster node the run's lock may be invisible, which must not be taken for the run's death."""
    os.environ.pop(_LOCAL_VARIABLE, None)


def join_run() -> None:
    """Count this job as part of the run, and end it at once if the run is killed."""
    if _STATE_VARIABLE not in os.environ:
        return
    state = Path(os.environ[_STATE_VARIABLE])
    _acquire(_open(state / "jobs.lock"), fcntl.LOCK_SH, _RUN_PATIENCE_S)
    if _LOCAL_VARIABLE in os.environ:
        threading.Thread(target=_exit_with_run, args=(state / "run.lock",), daemon=True).start()


def _exit_with_run(run_lock: Path) -> None:
    try:
        fcntl.flock(_open(run_lock), fcntl.LOCK_SH)
    except OSError:
        return
    os._exit(1)


def _open(path: Path) -> int:
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def _acquire(descriptor: int, mode: int, patience: float) -> bool:
    deadline = time.monotonic() + patience
    while True:
        try:
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.05)
            continue
        except OSError:
            # Some cluster file systems have no locks; refusing to run there would be worse.
            pass
        return True
