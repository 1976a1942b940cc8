"""Runs in places that lack something: packages beside Snakemake, or file locks."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from svgmrf.tables import read_table
from tests.runs.harness import CHECKOUT, SNAKEMAKE, finish

CONDA = """#!/bin/bash
base=$(dirname "$(dirname "$0")")
case "$*" in
    "info --json") echo "{\\"conda_prefix\\": \\"$base\\", \\"platform\\": \\"linux-64\\", \\"envs\\": []}" ;;
    --version) echo "conda 25.1.0" ;;
    "config --get"*) echo '{"get": {"channel_priority": "strict"}}' ;;
    "env create"*)
        prefix=${@: -1}
        mkdir -p "$prefix/bin"
        printf '#!/bin/sh\\nunset BARE\\nexec "%s" "$@"\\n' "PYTHON" >"$prefix/bin/python"
        chmod +x "$prefix/bin/python" ;;
esac
"""
# With BARE set, neither the scientific packages nor the SLURM plugin are installed.
BARE = """
import os, sys
SCIENTIFIC = "anndata h5py liana matplotlib numba numpy pandas PIL scipy shapely sklearn squidpy zarr"
if "BARE" in os.environ:
    import pkgutil
    sys.modules.update(dict.fromkeys(SCIENTIFIC.split()))
    everything = pkgutil.iter_modules
    pkgutil.iter_modules = lambda *given: (own for own in everything(*given) if "slurm" not in own.name)
"""
NO_LOCKS = "#include <errno.h>\nint flock(int file, int operation) { errno = ENOLCK; return -1; }\n"


def test_conda_jobs_run_under_a_snakemake_with_nothing_else_installed(fresh, tmp_path):
    (tmp_path / "conda/bin").mkdir(parents=True)
    (tmp_path / "conda/bin/conda").write_text(CONDA.replace("PYTHON", sys.executable))
    (tmp_path / "conda/bin/conda").chmod(0o755)
    (tmp_path / "conda/bin/activate").write_text('export PATH="$1/bin:$PATH"\n')
    (tmp_path / "sitecustomize.py").write_text(BARE)
    settings = {"sections": [str(fresh.sections[0])], "output": str(fresh.out)}
    (tmp_path / "config.yaml").write_text(json.dumps(settings | {"network": {"weights": "adjacency"}}))
    bare = {"BARE": "1", "PYTHONPATH": str(tmp_path), "PATH": f"{tmp_path}/conda/bin:{os.environ['PATH']}"}
    options = ["--sdm", "conda", "--configfile", tmp_path / "config.yaml", "--until", "spatial_genes"]

    finish([*SNAKEMAKE, "--cores", 1, *options], cwd=CHECKOUT, env=os.environ | bare)
    assert read_table(fresh.out / "genes/spatial_genes.tsv")["selected"].any()


def test_a_file_system_without_locks_serves(fresh, first_run, tmp_path):
    if shutil.which("cc") is None:
        pytest.skip("there is no C compiler to make `flock` fail with")
    library = tmp_path / "no_locks.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-xc", "-o", library, "-"], input=NO_LOCKS, text=True, check=True
    )
    lockless = {name: value for name, value in os.environ.items() if not name.startswith("HDF5")}
    lockless["LD_PRELOAD"] = str(library)
    results = str(first_run.out / "results.h5ad")
    code = (
        f"import h5py, svgmrf; svgmrf.load({str(first_run.out)!r}); print('loaded'); h5py.File({results!r})"
    )
    plain = subprocess.run([sys.executable, "-c", code], env=lockless, capture_output=True, text=True)
    assert "loaded" in plain.stdout
    assert "lock file" in plain.stderr

    # One target needs the other, which Snakemake cannot do unaided.
    fresh("--", "--until", "cohort", "spatial_genes", env=lockless)
    assert read_table(fresh.out / "genes/spatial_genes.tsv")["selected"].any()
