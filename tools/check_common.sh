# shellcheck shell=bash
# What the checks share. They source it from the top of the checkout.
#   BIN  the folder of the Python that has svgmrf (.venv/bin)
bin=$(realpath --no-symlinks "${BIN:-.venv/bin}")
# Each job would otherwise compile all that it imports.
unset PYTHONDONTWRITEBYTECODE

fail() {
    echo "$1" >&2
    exit 1
}

# from_conda_forge FOLDER PACKAGE...
from_conda_forge() {
    hash micromamba 2>/dev/null || fail "This check needs micromamba on the PATH, to install: ${*:2}."
    [[ -d $1 ]] || micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$@"
}

# small_study FOLDER writes two simulated sections and FOLDER/config.yaml. One replicate of each kind keeps
# every rule in the run, and the run short.
small_study() {
    mkdir -p "$1"
    "$bin/python" - "$1" <<'PYTHON'
import json
import sys
from pathlib import Path

from svgmrf.demo.tissue import write_tissue

folder = Path(sys.argv[1])
tissue = write_tissue(folder, spots=450, genes=200, regions=3, programmes=2, seed=3)
config = {
    "sections": list(map(str, tissue.section_paths)),
    "regions": {"k_max": 4},
    "stability": {"refits": 1},
    "deltacon": {"shuffles": 1},
}
(folder / "config.yaml").write_text(json.dumps(config))
PYTHON
}
