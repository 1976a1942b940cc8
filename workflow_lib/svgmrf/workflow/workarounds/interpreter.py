"""Snakemake pastes `sys.executable` into shell commands unquoted, so a space in its path would fail."""

import shlex
import sys
from pathlib import Path

PYTHON = sys.executable


def quote_interpreter() -> None:
    if Path(sys.executable).exists():
        sys.executable = shlex.quote(sys.executable)
