"""The site's build, on a manual of three pages and a library of a few functions."""

import os
import re
import subprocess
import sys

from tests.runs.harness import CHECKOUT

SOUND = {
    "README.md": "# Front\n\n| Page |\n|---|\n| [Z](docs/zebra.md), [A](docs/api.md#steps) |\n",
    "docs/zebra.md": "# Zebra\n\n[Here](#zebra), [there](../README.md#front), [a file](../svgmrf/tl.py)\n",
    "docs/api.md": "# Steps\n\n```{eval-rst}\n.. automodule:: svgmrf.tl\n```\n",
    "docs/added.md": "# Added\n",
    "CHANGELOG.md": "# Changelog\n",
    "svgmrf/__init__.py": "from svgmrf import tl\n__all__ = ['tl']\n",
    "svgmrf/tl.py": "def step():\n    'Does a step.'\n__all__ = ['step']\n",
}
BROKEN = {
    "docs/added.md": "# A\n\n[a](no_page.md) [b](zebra.md#no-heading) [c](#not-here) [d](../no_file.txt)\n",
    "svgmrf/__init__.py": "from svgmrf import tl\ndef no_page():\n    'Is.'\n__all__ = ['tl', 'no_page']\n",
    "svgmrf/tl.py": "def no_docstring(): ...\n__all__ = ['no_docstring']\n",
}


def build(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    # The Makefile's own command, so that a build which stopped failing on warnings would show.
    [options] = re.findall(r"-m sphinx (.+) --conf-dir", (CHECKOUT / "Makefile").read_text())
    command = [sys.executable, "-m", "sphinx", *options.split(), "--conf-dir", CHECKOUT / "docs", ".", "out"]
    return subprocess.run(
        command, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)}, capture_output=True, text=True
    )


def test_pages_follow_the_readmes_table_and_new_ones_come_last(tmp_path):
    ended = build(tmp_path, SOUND)
    assert ended.returncode == 0, ended.stderr
    front = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert re.findall(r'toctree-l1.*?href="docs/(\w+)', front) == ["zebra", "api", "added"]
    assert "Does a step." in (tmp_path / "out/docs/api.html").read_text(encoding="utf-8")
    assert not re.search(r"<(script|link|img)[^>]*https?:", front)


def test_each_broken_link_and_each_missing_entry_fails_the_build(tmp_path):
    ended = build(tmp_path, SOUND | BROKEN)
    assert ended.returncode == 1
    warnings = [line for line in ended.stderr.splitlines() if "WARNING" in line]
    links = ["no_page", "no-heading", "not-here", "no_file.txt"]
    for fault in [*links, "svgmrf.no_page has no entry", "svgmrf.tl.no_docstring has no entry"]:
        assert any(fault in line and ("xref" in line) == (fault in links) for line in warnings), ended.stderr
