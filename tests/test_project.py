"""Files that must stay in step with each other."""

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
from svgmrf.inputs.user_files.config_file import read_yaml
from svgmrf.workflow.plan import Plan
from tests.runs.harness import CHECKOUT
from tools import write_api, write_outputs_page, write_settings_page

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_has_the_packages_requirements():
    python, _, pip = yaml.safe_load((CHECKOUT / "envs/svgmrf.yaml").read_text())["dependencies"]
    assert python == f"python{PROJECT['requires-python']}"
    extras = PROJECT["optional-dependencies"]
    assert pip["pip"] == PROJECT["dependencies"] + extras["spatial"] + extras["signals"]


def test_the_citation_names_this_release():
    citation = yaml.safe_load((CHECKOUT / "CITATION.cff").read_text())
    assert citation["version"] == PROJECT["version"]
    assert citation["abstract"] == f"{PROJECT['description']}."


def test_each_requirement_has_a_pin_that_meets_it():
    lines = (CHECKOUT / "envs/constraints.txt").read_text().splitlines()
    pins = {
        canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines if line[0] != "#")
    }
    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.mark.parametrize("writer", [write_settings_page, write_outputs_page])
def test_the_pages_follow_the_schema_and_the_tables_declarations(writer):
    assert writer.PAGE.read_text(encoding="utf-8") == writer.current_page(), "run `make docs`"


def test_the_public_functions_follow_the_results_declarations():
    for path, text in write_api.current_modules().items():
        assert path.read_text(encoding="utf-8") == text, "run `make docs`"


def test_links_between_pages_lead_somewhere():
    for page in [*CHECKOUT.glob("*.md"), CHECKOUT / "config/README.md", *(CHECKOUT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize("name", ["config.yaml", "glioblastoma.yaml"])
def test_the_shipped_configs_are_valid(name, tmp_path):
    for example in ("section_a", "section_b"):
        (tmp_path / "data" / example / "outs").mkdir(parents=True)
    path = shutil.copytree(CHECKOUT / "config", tmp_path / "config") / name
    assert Plan(resolve_settings([Layer(read_yaml(path), name, path.parent)])).samples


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
