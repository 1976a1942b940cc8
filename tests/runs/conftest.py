import fcntl
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from svgmrf.demo.tissue import write_tissue
from tests.runs.harness import QUICK, SVGMRF, finish


@dataclass
class Run:
    """A small tissue of two sections, and an output folder for it."""

    tissue: Path
    out: Path

    @property
    def sections(self):
        return sorted(self.tissue.glob("simulated_*"))

    def command(self, *more, cores=2):
        return [*SVGMRF, "run", *self.sections, "-o", self.out, "--cores", cores, *QUICK, *more]

    def __call__(self, *more, succeeds=True, **options):
        return finish(self.command(*more), succeeds, **options)


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """One finished run that all test processes share. Nothing may change it."""
    base = tmp_path_factory.getbasetemp()
    home = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "first run"
    home.mkdir(exist_ok=True)
    run = Run(home / "tissue", home / "out")
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not run.tissue.exists():
            run.tissue.mkdir()
            write_tissue(run.tissue, spots=450, genes=160, regions=3, seed=3)
            run()
    assert (run.out / "run.json").exists(), "the first run failed in another test"
    return run


@pytest.fixture
def rerun(first_run, tmp_path):
    """A copy of the finished run, in a folder whose name would trip a shell or Snakemake."""
    out = tmp_path / "it's {my} $out é"
    shutil.copytree(first_run.out, out, symlinks=True)
    return Run(first_run.tissue, out)


@pytest.fixture
def fresh(first_run, tmp_path):
    return Run(first_run.tissue, tmp_path / "out")
