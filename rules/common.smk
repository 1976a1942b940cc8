import os
import sys
from pathlib import Path

# In a checkout, the rules and their jobs use its own library, whichever copy is installed.
LIBRARY = Path(str(workflow.current_basedir)).parent / "workflow_lib"
if LIBRARY.is_dir() and str(LIBRARY) not in sys.path:
    sys.path.insert(0, str(LIBRARY))
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [str(LIBRARY), os.getenv("PYTHONPATH")])))

from svgmrf.inputs.core.file_names import DENSE_ROLES, role_of
from svgmrf.workflow import locks, session
from svgmrf.workflow.fingerprints import code_digest
from svgmrf.support.home import WORKFLOW_HOME
from svgmrf.tables.catalogue import TABLES
from svgmrf.workflow.resources import batches, cohort_memory, memory, minutes, scaled, unpacked_megabytes

session.quote_interpreter()
with session.clear_errors():
    # As a module, the files are the other workflow's, and only `config` is ours.
    CONFIG_FILES = workflow.configfiles if workflow.modifier.is_main_snakefile() else []
    PLAN = session.plan_from_snakemake(config, CONFIG_FILES, Path(workflow.workdir_init))
    if workflow.is_main_process:
        session.prepare_folder(PLAN.folder)
    else:
        locks.mark_jobs_remote()
    CHECKSUMS = PLAN.checksums
SETTINGS = PLAN.settings
SEED = SETTINGS["seed"]

# Snakemake's records of what is up to date then travel with the output folder.
if workflow.modifier.is_main_snakefile():

    workdir: str(PLAN.folder.work)


OUT, WORK, STAGED, LOGS = (
    Path(os.path.relpath(path))
    for path in (PLAN.folder.root, PLAN.folder.work, PLAN.folder.staged, PLAN.folder.logs)
)
PARTS, COHORT = WORK / "parts", WORK / "cohort.zip"
SHAPE = WORK / "cohort_shape.json"
# Each file of rules adds those whose results this run wants.
STEPS = []
GROUPING = {"groupby": "region", "mask_var": "selected", "min_spots": SETTINGS["regions"]["min_spots"]}
# The priority of rules with long chains of jobs behind them, so that no core is left waiting for one chain.
EARLY = 2
ENVIRONMENT = str(WORKFLOW_HOME / "envs" / "svgmrf.yaml")


def fit_threads(wildcards):
    """The estimator works on one region a thread. Other rules use one thread, which keeps their rounding fixed.

    On one machine it leaves half of the cores to other jobs, which keep them busier than its threads would.
    """
    cores = workflow.resource_settings.cores
    return min(8, max(1, cores // 2)) if cores and workflow.local_exec and workflow.is_main_process else 8


FIT_THREADS = fit_threads


def script_path(name):
    return str(WORKFLOW_HOME / "scripts" / f"{name}.py")


def after(*earlier):
    """A step's inputs: the cohort, and what the `earlier` rules added to it, with all that they built on."""
    paths = (str(path) for rule in earlier for path in [*rule.input, *rule.output])
    return {"cohort": COHORT, "parts": [*dict.fromkeys(path for path in paths if path.endswith(".part"))]}


def results(name, *steps):
    """The part of the rule `name`, and the tables that `steps` declare. Its name is the default."""
    tables = [STAGED / table.path for table in TABLES.values() if table.step in (steps or [name])]
    return {"part": PARTS / f"{name}.part", "tables": tables}


def pick(group, *names):
    return {name: SETTINGS[group][name] for name in names}


def job_params(*calls, files=(), draws=False, **settings):
    """A rule's one parameter: its `calls` or settings, and digests of the code and of the user's `files`.

    A function, so that Snakemake does not take braces in a user's text for wildcards.
    """

    def params(wildcards):
        own = {name: value(wildcards) if callable(value) else value for name, value in settings.items()}
        paths = files(wildcards) if callable(files) else files
        checksums = [CHECKSUMS[str(path)] for path in paths if str(path) in CHECKSUMS]
        return {**own, "calls": list(calls), "checksums": checksums, "code": code_digest(draws=draws)}

    return params


def call(function, /, **arguments):
    """What scripts/step.py is to call on the cohort. `function` is a dotted path within svgmrf."""
    return [function, arguments]


def holding(tables=0, matrices=0, extra=0):
    """`cohort_memory` for this run. The rules' numbers cover what `benchmarks.scale` and `benchmarks.xenium` measure."""
    return cohort_memory(SHAPE, SETTINGS["genes"]["n"], tables=tables, matrices=matrices, extra=extra)


def fit_minutes(at_2500_genes):
    return minutes(0.05, extra=at_2500_genes * (SETTINGS["genes"]["n"] / 2500) ** 3)


def section_request(base, per_megabyte, files):
    """A request that follows the size of one section's `files`."""

    def request(wildcards, attempt):
        megabytes = sum(map(unpacked_megabytes, files(wildcards)))
        return scaled(base, per_megabyte, megabytes, attempt)

    return request


def section_files(wildcards):
    """The user's files are not rule inputs, since their checksums decide what is redone and not their dates."""
    return PLAN.section_files[wildcards.section]


def ingest_memory(wildcards, attempt):
    """A dense text table is mostly zeros, which take no memory. Other files are compressed."""
    is_dense = any(role_of(path) in DENSE_ROLES and path.suffix != ".gz" for path in section_files(wildcards))
    return section_request(2000, 3 if is_dense else 30, section_files)(wildcards, attempt)


def ingested_section(wildcards):
    """What `ingest` stored, which is nothing yet when a first run is planned."""
    path = Path(rules.ingest.output.section.format(section=wildcards.section))
    return [path] if path.exists() else []
