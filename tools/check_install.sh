#!/usr/bin/env bash
# Installs svgmrf as a user would, outside the checkout and under a path with a space, and runs it there.
# Usage: tools/check_install.sh wheel|git [SECTION...]     (PYTHON chooses the interpreter)
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
kind=${1:?give wheel or git}
shift
sections=()
for section in "$@"; do sections+=("$(realpath "$section")"); done

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
place="$scratch/a new place"
mkdir "$place"
cd "$place"

if [[ $kind == wheel ]]; then
    "$checkout/.venv/bin/python" -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }
    package=$(echo dist/*.whl)
else
    package="git+file://$checkout"
fi
"${PYTHON:-python3}" -m venv env
env/bin/python -m pip install --quiet --constraint "$checkout/envs/constraints.txt" "$package"

env/bin/svgmrf demo -o "demo out"
test -s "demo out/report.html"
if ((${#sections[@]})); then
    env/bin/svgmrf run "${sections[@]}" -o "real out"
    test -s "real out/report.html"
fi
echo "The $kind install works."
