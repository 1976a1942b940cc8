"""Runs the real command in a new process, and looks at what it leaves."""

import hashlib
import os
import subprocess
import sys
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
SVGMRF = [sys.executable, "-m", "svgmrf"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
# One replicate of each puts these rules in the run too, and keeps it short.
QUICK = ["--set", "stability.refits=1", "--set", "deltacon.shuffles=1", "--set", "regions.k_max=4"]


def start(command, **options):
    return subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def finish(command, succeeds=True, **options):
    """What the command printed. No outcome may show a traceback."""
    process = start(command, **options)
    screen = process.communicate(timeout=900)[0]
    assert (process.returncode == 0) == succeeds, screen
    assert "Traceback" not in screen, screen
    return screen


def steps_run(out, action):
    """The names of the steps whose logs `action` wrote."""

    def stamps():
        return {log: log.stat().st_mtime_ns for log in (out / "logs").rglob("*.log")}

    before = stamps()
    action()
    changed = [log.relative_to(out / "logs") for log, stamp in stamps().items() if before.get(log) != stamp]
    return {log.parts[0].partition(".")[0] for log in changed}


def results(out):
    """The checksum of each file that a user sees, logs aside."""
    names = (path.relative_to(out) for path in out.rglob("*") if path.is_file())
    return {
        name.as_posix(): hashlib.sha256((out / name).read_bytes()).hexdigest()
        for name in names
        if name.parts[0] not in (".svgmrf", "logs")
    }


def wait_for(path, process):
    while not path.exists():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)


def without_root_powers(command):
    """Root ignores permissions, unless it gives that power up."""
    return ["setpriv", "--bounding-set=-dac_override", *command] if os.geteuid() == 0 else command
