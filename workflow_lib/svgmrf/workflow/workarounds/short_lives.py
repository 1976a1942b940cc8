"""Snakemake gives each script a process of its own, so a job's start and end are paid for in every job.

Collecting garbage among the imports, and tearing the libraries down at the end, each cost a job about a
fifth of a second and free nothing that matters.
"""

import gc
import os
import sys
from contextlib import suppress
from typing import NoReturn


def pause_collection() -> None:
    gc.disable()


def resume_collection() -> None:
    gc.freeze()
    gc.enable()


def end_now(status: int) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)
