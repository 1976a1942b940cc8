PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PACKAGES := --quiet --constraint envs/constraints.txt --editable '.[spatial,signals,experiments,dev,docs]'

.PHONY: setup demo test lint format wheel-check slurm-check conda-check actions-check experiments docs site

setup: $(READY)

$(READY): pyproject.toml envs/constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' \
		|| { echo "svgmrf needs Python 3.11 to 3.13. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv
	@# uv is many times faster, but does not read pip's settings, so pip takes over where it fails.
	{ $(BIN)/python -m pip install --quiet --constraint envs/constraints.txt uv \
		&& $(BIN)/uv pip install --compile-bytecode --python $(BIN)/python $(PACKAGES); } \
		|| $(BIN)/python -m pip install $(PACKAGES)
	@# Where Python may not write bytecode, each job would otherwise compile all that it imports.
	$(BIN)/python -m compileall -q workflow_lib
	touch $@

demo: setup
	$(BIN)/svgmrf demo -o out/demo

# Each process takes neighbouring tests, so that few fixtures are built twice, and keeps to one core.
test: setup
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/snakemake --lint --config output=out/lint

format: setup
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile rules

wheel-check: setup
	tools/check_install.sh wheel

slurm-check: setup
	tools/check_slurm.sh

conda-check: setup
	tools/check_conda.sh

actions-check:
	tools/check_actions.sh

PROFILE ?= reduced
FGL_CAP ?= null
GGLASSO_CAP ?= null
experiments: setup
	$(BIN)/snakemake experiments --cores all --config output=out \
		'experiments={profile: $(PROFILE), fgl_cap: $(FGL_CAP), gglasso_cap: $(GGLASSO_CAP)}'

docs: setup
	$(BIN)/python -m tools.write_api
	$(BIN)/python -m tools.write_settings_page
	$(BIN)/python -m tools.write_outputs_page

# From nothing each time, since a page that has not changed may link to one that has.
site: setup
	rm -rf out/site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs . out/site
