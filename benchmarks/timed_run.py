"""One `svgmrf run` from nothing, with its time, memory and disk as a whole and for each rule."""

import itertools
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

from svgmrf.demo.tissue import write_tissue

CHECKOUT = Path(__file__).resolve().parents[1]
_FINISHED = re.compile(r"finished in ([\d.]+) s, with at most (\d+) MB(?:; ([\d.]+) s of processor)?")
_SAMPLING_S = 0.5
_SAMPLES_PER_DISK_SAMPLE = 10


class TimedRun(NamedTuple):
    seconds: float
    gigabytes: float
    """The peak of all its processes together."""
    rules: pd.DataFrame
    """By rule: `jobs`, their summed `seconds` and `processor_seconds`, and the largest job's `megabytes`."""
    disk_megabytes: float = 0
    """The finished output folder, with its cache."""
    peak_disk_megabytes: float = 0

    def costs(self) -> dict[str, float]:
        return {
            "Seconds": self.seconds,
            "Processor seconds": float(self.rules["processor_seconds"].sum()),
            "Peak GB": self.gigabytes,
            "Disk, MB": self.disk_megabytes,
            "Peak disk, MB": self.peak_disk_megabytes,
        }

    def beside(self, earlier: "TimedRun", commit: str) -> dict[str, float]:
        return {
            f"Time over {commit}'s": self.seconds / earlier.seconds,
            "Its peak GB": earlier.gigabytes,
            "Its disk, MB": earlier.disk_megabytes,
        }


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
    started, peak, disk, samples = time.monotonic(), 0, 0.0, itertools.count()
    # As installed, a library has its bytecode.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment["PYTHONPATH"] = str(library or CHECKOUT / "workflow_lib")
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(map(_own_bytes, family)))
        if not next(samples) % _SAMPLES_PER_DISK_SAMPLE:
            disk = max(disk, _disk_megabytes(out))
        time.sleep(_SAMPLING_S)
    if process.returncode:
        raise SystemExit(f"The run in {out} failed.")
    seconds, left = time.monotonic() - started, _disk_megabytes(out)
    return TimedRun(seconds, peak / 1e9, _rule_costs(out / "logs"), left, max(disk, left))


def compiled_library(commit: str | None, out: Path) -> Path:
    """The library of `commit`, or of this checkout, after a small run that has compiled its functions."""
    folder = out.absolute() / (commit or "checkout")
    library = (folder if commit else CHECKOUT) / "workflow_lib"
    if not (folder / "warm-up/run.json").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        if commit:
            archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", commit])
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        # Enough genes for the sparse inverse, which small networks never reach.
        tissue = write_tissue(folder, sections=1, spots=600, genes=1000, regions=3, programmes=4)
        timed_run(tissue.section_paths, folder / "warm-up", library=library)
    return library


def _disk_megabytes(out: Path) -> float:
    total = 0
    for folder, _, names in os.walk(out):
        for name in names:
            with suppress(FileNotFoundError):
                total += Path(folder, name).stat().st_size
    return total / 1e6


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
