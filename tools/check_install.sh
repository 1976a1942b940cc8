#!/usr/bin/env bash
# Installs svgmrf as a user would, outside the checkout and under a path with a space, and runs it there.
# Usage: tools/check_install.sh wheel|git [SECTION...]
#   PYTHON    the interpreter (python3)
#   VERSIONS  pinned: those of envs/constraints.txt, without the extras (the default)
#             newest: whatever resolves today, with the extras
#             lowest: exactly the lower bounds of pyproject.toml, with the extras
#   DEMO=no   stop after the imports
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
kind=${1:?give wheel or git}
versions=${VERSIONS:-pinned}
shift
sections=()
for section in "$@"; do sections+=("$(realpath "$section")"); done
# The checkout's own library must not stand in for the installed one.
unset PYTHONPATH
# uv leaves compiling to the first import, and each job would otherwise do it again.
unset PYTHONDONTWRITEBYTECODE
uv=$(PATH="$checkout/.venv/bin:$PATH" command -v uv || true)

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
place="$scratch/a new place"
mkdir "$place"
cd "$place"
"${PYTHON:-python3}" -m venv env

extras="[spatial,signals,experiments]"
case $versions in
pinned)
    extras=""
    cp "$checkout/envs/constraints.txt" constraints.txt
    ;;
newest) echo "# none" >constraints.txt ;;
lowest) sed '/^dev = /,$d' "$checkout/pyproject.toml" | sed -n '/^dependencies = /,$p' |
    grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>=/==/' >constraints.txt ;;
*)
    echo "VERSIONS must be pinned, newest or lowest." >&2
    exit 2
    ;;
esac

# uv is several times faster, but does not read pip's settings, so pip takes over where it fails.
if [[ $kind == wheel ]]; then
    { [[ $uv ]] && "$uv" build --quiet --python env/bin/python --out-dir dist "$checkout"; } ||
        env/bin/python -m pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
    package="$(echo dist/*.whl)$extras"
else
    package="svgmrf$extras @ git+file://$checkout"
fi
{ [[ $uv ]] && "$uv" pip install --quiet --python env/bin/python --constraint constraints.txt "$package"; } ||
    env/bin/python -m pip install --quiet --constraint constraints.txt "$package"

# Templates, styles and data must arrive too, also those that the demo never reads.
installed=$(echo env/lib/python*/site-packages/svgmrf)
alike() { diff --recursive --brief --exclude __pycache__ --exclude bundled "$@"; }
alike "$checkout/workflow_lib/svgmrf" "$installed"
for part in Snakefile rules scripts config profiles envs; do alike "$checkout/$part" "$installed/bundled/$part"; done

# No module may lean on a package that only an extra brings.
env/bin/python - <<'PYTHON'
from importlib import import_module
from pkgutil import walk_packages

import svgmrf

for module in walk_packages(svgmrf.__path__, "svgmrf."):
    if not module.name.endswith("__main__"):
        import_module(module.name)
PYTHON

if [[ $extras ]]; then
    env/bin/python -W ignore - <<'PYTHON'
from importlib.metadata import version

import gglasso.solver.admm_solver
from squidpy.gr import spatial_autocorr, spatial_neighbors_knn, spatial_neighbors_radius

from svgmrf.inputs.public import check_dataset

check_dataset("V1_Human_Heart")
print(*(f"{name} {version(name)}" for name in ("anndata", "scanpy", "squidpy", "liana", "gglasso")), sep=", ")
PYTHON
fi
if [[ ${DEMO:-yes} == no ]]; then
    echo "The $kind install imports, at the $versions versions."
    exit
fi

env/bin/svgmrf demo -o "demo out"
test -s "demo out/report.html"
if ((${#sections[@]})); then
    env/bin/svgmrf run "${sections[@]}" -o "real out"
    test -s "real out/report.html"
fi
echo "The $kind install works, at the $versions versions."
