#!/usr/bin/env bash
# Runs the workflow with `--sdm conda`: a real conda from conda-forge builds envs/svgmrf.yaml for the jobs of a
# Snakemake that has nothing else installed. Needs micromamba, and leaves the user's conda settings alone.
#   PYTHON  Snakemake's interpreter (python3)
#   KEEP    a folder in which conda and the environment stay for the next time (by default, nothing stays)
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/check_common.sh
checkout=$PWD

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
tools=$(realpath "${KEEP:-$scratch/tools}")
mkdir -p "$tools"
small_study "$scratch/study"
unset PYTHONPATH

from_conda_forge "$tools/conda" conda
export CONDARC=$tools/condarc
cat >"$CONDARC" <<CONDARC
channels: [conda-forge]
default_channels: [conda-forge]
channel_priority: strict
pkgs_dirs: ["$tools/packages"]
register_envs: false
number_channel_notices: 0
notify_outdated_conda: false
CONDARC

if [[ ! -x $tools/bare/bin/snakemake ]]; then
    "${PYTHON:-python3}" -m venv "$tools/bare"
    "$tools/bare/bin/python" -m pip install --quiet --constraint envs/constraints.txt snakemake
fi
if "$tools/bare/bin/python" -c 'import numpy' 2>/dev/null; then fail "This Snakemake is not bare: it has NumPy."; fi

cd "$scratch"
run() {
    PATH=$tools/conda/condabin:$PATH "$tools/bare/bin/snakemake" --snakefile "$checkout/Snakefile" \
        --cores all --sdm conda --conda-prefix "$tools/environments" \
        --configfile study/config.yaml --config output=out 2>&1
}
run
[[ -s out/report.html ]] || fail "The run wrote no report."
edges=$(($(wc -l <out/networks/edges.tsv) - 1))
((edges > 0)) || fail "The run found none of the planted edges."
again=$(run) || true
[[ $again == *"Nothing to be done"* ]] || fail "$again"$'\nA second run did not find the first one complete.'
"$bin/python" - <<'PYTHON'
import json
from pathlib import Path

versions = json.loads(Path("out/run.json").read_text())["versions"]
assert "numpy" in versions, f"run.json lacks the versions that the jobs used: {versions}"
print(*(f"{name} {version}" for name, version in versions.items()), sep=", ")
PYTHON
echo "A bare Snakemake ran every job under $("$tools/conda/bin/conda" --version), and found $edges edges."
