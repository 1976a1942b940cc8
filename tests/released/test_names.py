"""Every function and class of each release still imports from its path, and takes the calls that it took."""

import inspect
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from svgmrf.support.home import PACKAGE

# A module, then its names. In a signature, `=` marks a default and `*` starts the keywords.
# A later release's file has what that release added.
FILES = sorted(Path(__file__).parent.glob("names_v*.txt"))
LINES = [line for file in FILES for line in file.read_text().splitlines()]


@pytest.mark.parametrize("line", LINES, ids=[line.split()[0] for line in LINES])
def test_a_released_module_keeps_its_names_and_their_arguments(line):
    path, *entries = line.split()
    module = import_module(path)
    for entry in entries:
        name, listed = re.fullmatch(r"(\w+)(?:\((.*)\))?", entry).groups()
        assert hasattr(module, name), name
        if listed is not None:
            check_calls(getattr(module, name), listed)


def check_calls(function, listed):
    now_called = getattr(function, "released_arguments", {})
    ordered, _, keywords = (part.split(",") for part in listed.partition("*"))
    names = {word: now_called.get(word.rstrip("="), word.rstrip("=")) for word in ordered + keywords if word}
    signature = inspect.signature(function)
    signature.bind(**dict.fromkeys(names.values()))
    signature.bind(**{name: None for word, name in names.items() if not word.endswith("=")})
    in_order = [names[word] for word in ordered if word]
    assert list(signature.parameters)[: len(in_order)] == in_order, function


def test_a_folder_that_an_update_left_behind_hides_no_old_path(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "svgmrf")
    (package / "stages/hubs/__pycache__").mkdir(parents=True, exist_ok=True)
    subprocess.run(
        [sys.executable, "-c", "from svgmrf.stages.hubs import hub_table"], cwd=tmp_path, check=True
    )
