"""Files that must stay in step with each other."""

import ast
import os
import re
import shutil
import subprocess
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from svgmrf.config.settings import Layer, resolve_settings
from svgmrf.inputs.typed.config_file import read_yaml
from svgmrf.support.home import PACKAGE
from svgmrf.workflow.plan import Plan
from tests.runs.harness import CHECKOUT
from tools.write_settings_page import PAGE, current_page

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_has_the_packages_requirements():
    python, _, pip = yaml.safe_load((CHECKOUT / "envs/svgmrf.yaml").read_text())["dependencies"]
    assert python == f"python{PROJECT['requires-python']}"
    assert pip["pip"] == PROJECT["dependencies"] + PROJECT["optional-dependencies"]["spatial"]


def test_each_requirement_has_a_pin_that_meets_it():
    lines = (CHECKOUT / "envs/constraints.txt").read_text().splitlines()
    pins = {
        canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines if line[0] != "#")
    }
    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_settings_page_follows_the_schema():
    assert PAGE.read_text(encoding="utf-8") == current_page(), "run `make docs`"


def test_links_between_pages_lead_somewhere():
    for page in [CHECKOUT / "README.md", CHECKOUT / "config/README.md", *(CHECKOUT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize("name", ["config.yaml", "glioblastoma.yaml"])
def test_the_shipped_configs_are_valid(name, tmp_path):
    for example in ("section_a", "section_b"):
        (tmp_path / "data" / example / "outs").mkdir(parents=True)
    path = shutil.copytree(CHECKOUT / "config", tmp_path / "config") / name
    assert Plan(resolve_settings([Layer(read_yaml(path), name, path.parent)])).samples


def imported(module):
    nodes = list(ast.walk(ast.parse(module.read_bytes())))
    plain = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return plain + [
        f"{node.module}.{alias.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    ]


def test_the_estimator_knows_arrays_only():
    banned = ("anndata", "matplotlib", "snakemake", "svgmrf.stages", "svgmrf.inputs", "svgmrf.workflow")
    for module in (PACKAGE / "estimator").rglob("*.py"):
        assert [name for name in imported(module) if name.startswith(banned)] == [], module


def test_no_stage_imports_another_or_the_workflow():
    for module in (PACKAGE / "stages").rglob("*.py"):
        own = f"svgmrf.stages.{module.relative_to(PACKAGE / 'stages').parts[0].removesuffix('.py')}."
        others = [name for name in imported(module) if name.startswith(("svgmrf.stages", "svgmrf.workflow"))]
        assert [name for name in others if not name.startswith(own)] == [], module


def test_the_slurm_check_refuses_a_machine_that_has_a_configuration(tmp_path):
    conf = tmp_path / "slurm.conf"
    conf.write_text("theirs")
    script = CHECKOUT / "tools/check_slurm.sh"
    ended = subprocess.run(
        [script], env=os.environ | {"SLURM_CONF": str(conf)}, capture_output=True, text=True
    )
    assert ended.returncode == 2
    assert "already has a SLURM configuration" in ended.stderr
    assert conf.read_text() == "theirs"
