"""The manual as a site, which `make site` builds with no network.

The sources are the whole checkout, so a link means the same here as on a code host. The README is the front
page, and its table gives the order of the others. Each warning fails the build.
"""

import inspect
import re
import shutil
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import svgmrf

project = "svgmrf"
release = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]["version"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "**/README.md", "docs/**"]
exclude_patterns = [".*", "**/.*", "out", "results", "dist", "tests"]
myst_heading_anchors = 6
nb_execution_mode = "off"
# A block in a language that has no colours, such as csv, shows as text. So does a Mermaid graph, since
# drawing it takes a script from the network.
suppress_warnings = ["misc.highlighting_failure"]

# Docstrings mark code with single backticks, and their Returns sections are sentences, not types.
default_role = "literal"
napoleon_custom_sections = ["Returns"]
autodoc_default_options = {"members": True, "exclude-members": "set_fit_request, set_score_request"}
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autosummary_generate = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"svgmrf {release}"
html_show_copyright = False
html_copy_source = False

_LINK_IN_TABLE = re.compile(r"\]\((docs/[^)#]+)\.(?:md|ipynb)[)#]")


def _add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """A page of docs/ that the README's table leaves out comes last."""
    if page == root_doc:
        rows = "\n".join(line for line in source[0].splitlines() if line.startswith("| ["))
        pages = sorted(name for name in app.env.found_docs if Path(name).parent.name == "docs")
        listed = dict.fromkeys([*_LINK_IN_TABLE.findall(rows), *pages, "CHANGELOG"])
        source[0] += "\n\n```{toctree}\n:hidden:\n\n" + "\n".join(listed) + "\n```\n"
    elif page.endswith("/README"):
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def _list_members(app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """A module opens with one line for each member, in place of its docstring, which is for developers."""
    if kind == "module":
        members = sorted(own for own in value.__all__ if not inspect.ismodule(getattr(value, own)))
        lines[:] = [".. autosummary::", "   :nosignatures:", "", *(f"   {own}" for own in members), ""]


def _public_names(module: Any) -> Iterator[str]:
    for name in module.__all__:
        value = getattr(module, name)
        yield from _public_names(value) if inspect.ismodule(value) else [f"{module.__name__}.{name}"]


def _require_entries(app: Sphinx, environment: BuildEnvironment) -> None:
    entries = environment.domains.python_domain.objects
    for name in _public_names(svgmrf):
        if name not in entries:
            logging.getLogger(__name__).warning(
                f"{name} has no entry in the reference. It needs a docstring, and its module a page."
            )


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("autodoc-process-docstring", _list_members)
    app.connect("env-check-consistency", _require_entries)
    app.connect("build-finished", _add_index)
