"""What every rule's script runs inside: its log, its progress on the screen, and its failure message.

Scripts import this first, and nothing else imports it: the import may hand the whole job to another process.
"""

import logging
import os
import resource
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, TextIO

from svgmrf.support.progress import Paced
from svgmrf.workflow.failures import explain
from svgmrf.workflow.layout import LOG_HEADER
from svgmrf.workflow.locks import join_run
from svgmrf.workflow.workarounds import short_lives, warm_jobs

_STARTED = time.monotonic()
_FRAME = ("calls", "checksums", "code")

warm_jobs.hand_over()
short_lives.pause_collection()


@contextmanager
def job(snakemake: Any) -> Iterator[dict[str, Any]]:
    """Yields the rule's settings."""
    short_lives.resume_collection()
    join_run()
    name = " ".join([snakemake.rule, *map(str, snakemake.wildcards)])
    log = Path(snakemake.log[0]).resolve()
    screen = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
    try:
        _redirect(log, name, screen)
        yield {name: value for name, value in snakemake.params.job.items() if name not in _FRAME}
        print(
            f"finished in {time.monotonic() - _STARTED:.1f} s, with at most {_peak_megabytes():.0f} MB; "
            f"{sum(os.times()[:4]):.1f} s of processor time",
            flush=True,
        )
    except KeyboardInterrupt:
        short_lives.end_now(130)
    except Exception as error:
        _fail(error, name, Path(snakemake.output[0]).resolve().parent, log, screen)
    print(f"{name}: done ({time.monotonic() - _STARTED:.0f} s)", file=screen)
    short_lives.end_now(0)


def _redirect(log: Path, name: str, screen: TextIO) -> None:
    log.write_text(f"{LOG_HEADER}{name}\n", encoding="utf-8")
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    to_log, to_screen = logging.StreamHandler(sys.stderr), logging.StreamHandler(screen)
    to_log.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    to_screen.setFormatter(logging.Formatter("%(job)s: %(message)s", defaults={"job": name}))
    logger = logging.getLogger("svgmrf")
    logger.handlers = [to_log, to_screen]
    logger.propagate = False
    logger.setLevel(logging.INFO)
    # The launcher shows every warning once, at the end of the run.
    to_screen.addFilter(lambda record: record.name != "svgmrf.annotated.step")
    to_screen.addFilter(Paced())


def _peak_megabytes() -> float:
    # Linux's ru_maxrss also counts the parent's memory at the fork.
    with suppress(OSError):
        status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
        return int(status["VmHWM"].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _fail(error: Exception, name: str, place: Path, log: Path, screen: TextIO) -> NoReturn:
    explained = explain(error, place)
    cause = (
        explained
        or f"{type(error).__name__}: {error}\n  This is a fault in svgmrf. Please report it with the log."
    )
    with suppress(OSError):
        print(explained or traceback.format_exc(), file=sys.stderr, flush=True)
    print(f"\nError in step {name}: {cause}\n  Log: {log}\n", file=screen)
    short_lives.end_now(1)
