#!/usr/bin/env bash
# Lints the GitHub workflow with actionlint, and the project's shell scripts with shellcheck.
# Both come from conda-forge, unless they are on the PATH.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/check_common.sh

if ! hash actionlint shellcheck 2>/dev/null; then
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    from_conda_forge "$scratch/linters" actionlint shellcheck
    PATH=$scratch/linters/bin:$PATH
fi
actionlint .github/workflows/*.yml
shellcheck .ci/run tools/*.sh
echo "actionlint and shellcheck found nothing."
