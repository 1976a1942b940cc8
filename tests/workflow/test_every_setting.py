"""Snakemake redoes a job whose parameter or files have changed, and then all that follow it."""

import os
from pathlib import Path

import pytest
from snakemake.api import SnakemakeApi
from snakemake.io import is_flagged
from snakemake.settings.types import ConfigSettings, OutputSettings, Quietness, ResourceSettings

from svgmrf.config.schema import key_rules
from svgmrf.demo.tissue import write_tissue
from svgmrf.support.home import WORKFLOW_HOME

# These get the whole config, to record it, so a change in them shows no effect of any one setting.
RECORDING = {"annotated_data", "figures"}
DRAWING_ONLY = {"report.title", "report.top_edges", "report.genes"}
# Other data is another run, and the experiments are another target.
KEYS = [
    key
    for key in key_rules()
    if key.partition(".")[0] not in ("samples", "sections", "output", "experiments")
]
# What else must be set for a key to matter, by its group or its name.
NEEDS = {
    "deconvolution": {"deconvolution.reference": "one", "deconvolution.label": "kind"},
    "cells": {"cells.column": "kind", "cells.labels": ["T"]},
    "distance": {"distance.structure": ["T"]},
}
OTHER = {
    "input.section_key": "none",
    "patients.covariates": ["batch"],
    "regions.k_max": 9,
    "distance.bands": [9],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    paths = write_tissue(folder, spots=100, genes=24, regions=2).section_paths
    rows = [
        f"{path.name},{path},{path.name},{condition},1" for path, condition in zip(paths, "ab", strict=True)
    ]
    (folder / "sheet.csv").write_text("\n".join(["section,path,patient,condition,batch", *rows]))
    for name in ("one", "other"):
        (folder / name).write_text(name)
    return folder


def planned(study, settings):
    """Each job of a whole run, with all that Snakemake compares between runs."""
    config = {"samples": str(study / "sheet.csv"), "output": str(study / "out")}
    for key, value in settings.items():
        config[key] = str(study / value) if "format" in key_rules()[key] else value
    here, environment = Path.cwd(), dict(os.environ)
    try:
        with SnakemakeApi(OutputSettings(quiet={Quietness.ALL})) as api:
            loaded = api.workflow(
                ResourceSettings(cores=1),
                ConfigSettings(config=config),
                snakefile=WORKFLOW_HOME / "Snakefile",
            )
            loaded.dag()
            workflow = loaded._workflow
            workflow._prepare_dag(forceall=False, ignore_incomplete=True, lock_warn_only=True, nolock=True)
            workflow._build_dag()
            jobs = list(workflow.dag.jobs)
            assert not any(is_flagged(path, "ancient") for job in jobs for path in job.input)
            return {(job.rule.name, repr([job.params, job.input, job.output])) for job in jobs}
    finally:
        os.chdir(here)
        os.environ.clear()
        os.environ.update(environment)


def other_value(key, rule):
    default, kinds = rule["default"], str(rule.get("type"))
    if key in OTHER:
        return OTHER[key]
    if "enum" in rule:
        return next(value for value in reversed(rule["enum"]) if value != default)
    if "boolean" in kinds:
        return not default
    if "integer" in kinds:
        return (default or rule.get("minimum", 0)) + 1
    if "number" in kinds:
        return (default or 1) / 2
    return ["other"] if "array" in kinds else "other"


def test_a_change_of_any_setting_changes_a_job_that_publishing_waits_for(study):
    before, without_effect = {}, []
    for key in KEYS:
        needed = NEEDS.get(key) or NEEDS.get(key.partition(".")[0], {})
        if repr(needed) not in before:
            before[repr(needed)] = planned(study, needed)
        after = planned(study, needed | {key: other_value(key, key_rules()[key])})
        changed = {rule for rule, _ in after ^ before[repr(needed)]}
        if "figures" not in changed or not (key in DRAWING_ONLY or changed - RECORDING):
            without_effect.append(key)
    assert without_effect == []
