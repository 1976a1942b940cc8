"""One `svgmrf run` from nothing, with its time and memory as a whole and for each rule."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

_FINISHED = re.compile(r"finished in ([\d.]+) s, with at most (\d+) MB(?:; ([\d.]+) s of processor)?")
_SAMPLING_S = 0.5


class TimedRun(NamedTuple):
    seconds: float
    gigabytes: float
    """The peak of all its processes together."""
    rules: pd.DataFrame
    """By rule: `jobs`, their summed `seconds` and `processor_seconds`, and the largest job's `megabytes`."""


def timed_run(
    sections: Sequence[Path], out: Path, options: Sequence[str] = (), library: Path | None = None
) -> TimedRun:
    """`library` is the `workflow_lib` of another checkout, to run in place of this one."""
    if out.exists():
        raise SystemExit(f"{out} exists, and its finished steps would not be timed. Remove it.")
    command = [
        sys.executable,
        "-m",
        "svgmrf",
        "run",
        *map(str, sections),
        "-o",
        str(out),
        "--cores",
        "2",
        *options,
    ]
    started, peak = time.monotonic(), 0
    process = psutil.Popen(
        command, stdout=subprocess.DEVNULL, env=os.environ | ({"PYTHONPATH": str(library)} if library else {})
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(map(_own_bytes, family)))
        time.sleep(_SAMPLING_S)
    if process.returncode:
        raise SystemExit(f"The run in {out} failed.")
    return TimedRun(time.monotonic() - started, peak / 1e9, _rule_costs(out / "logs"))


def _own_bytes(process: psutil.Process) -> int:
    """Forked jobs share pages, which count once where the system can tell."""
    memory = process.memory_full_info()
    return int(getattr(memory, "pss", memory.rss))


def _rule_costs(logs: Path) -> pd.DataFrame:
    jobs = [
        (
            log.relative_to(logs).parts[0].partition(".")[0],
            float(found[1]),
            int(found[2]),
            float(found[3] or "nan"),
        )
        for log in sorted(logs.rglob("*.log"), key=lambda log: log.stat().st_mtime)
        if (found := _FINISHED.search(log.read_text(errors="replace")))
    ]
    by_rule = pd.DataFrame(jobs, columns=["rule", "seconds", "megabytes", "processor"]).groupby(
        "rule", sort=False
    )
    return by_rule.agg(
        jobs=("seconds", "size"),
        seconds=("seconds", "sum"),
        processor_seconds=("processor", "sum"),
        megabytes=("megabytes", "max"),
    )


def cost_rows(runs: dict[str, TimedRun]) -> list[dict[str, object]]:
    """A row for each rule, and a last one for the whole run."""
    rows: dict[str, dict[str, object]] = {}
    for name, run in runs.items():
        for rule, cost in run.rules.iterrows():
            rows.setdefault(rule, {"Rule": rule}).update(
                {f"{name}: s": round(cost["seconds"]), f"{name}: MB": int(cost["megabytes"])}
            )
    whole: dict[str, object] = {"Rule": "**Whole run**"}
    for name, run in runs.items():
        whole |= {f"{name}: s": round(run.seconds), f"{name}: MB": round(1000 * run.gigabytes)}
    return [*rows.values(), whole]
