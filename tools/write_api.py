"""Writes `svgmrf.tl`, `svgmrf.get` and `svgmrf.pl` from the results' declarations. `make docs` runs this.

They are written out, and not made when they are imported, so that editors and mypy can see them.
"""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

from svgmrf.report.catalogue import FIGURES
from svgmrf.support.home import PACKAGE
from svgmrf.tables.catalogue import TABLES

_NOTE = "`make docs` writes this file from the declarations in `svgmrf.results`."


def current_modules() -> dict[Path, str]:
    return {
        PACKAGE / f"{name}.py": _formatted(text)
        for name, text in (("tl", _tl()), ("get", _get()), ("pl", _pl()))
    }


def _tl() -> str:
    homes = {
        node.name: ".".join(["svgmrf", *path.relative_to(PACKAGE).with_suffix("").parts])
        for path in sorted((PACKAGE / "results").rglob("*.py"))
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.FunctionDef) and "tool" in map(ast.unparse, node.decorator_list)
    }
    imports = "".join(f"    from {home} import {name} as {name}\n" for name, home in homes.items())
    return (
        f'"""The steps of the analysis, for notebooks and jobs alike.\n\n{_NOTE}\n"""\n'
        "from typing import TYPE_CHECKING\nfrom svgmrf.support.lazy import lazy_names\n"
        f"if TYPE_CHECKING:\n{imports}\n_HOMES = {homes!r}\n"
        "__all__ = list(_HOMES)\n__getattr__, __dir__ = lazy_names(__name__, _HOMES)\n"
    )


def _get() -> str:
    functions = "".join(
        f"@with_table_help\ndef {name}(adata: AnnData, *, key: str | None = None) -> pd.DataFrame:\n"
        f"    return table(adata, {name!r}, key)\n"
        for name in TABLES
    )
    return (
        f'"""Each result table of an AnnData, as the workflow writes it.\n\n{_NOTE}\n"""\n'
        "import pandas as pd\nfrom anndata import AnnData\n"
        "from svgmrf.annotated.tables import table, warnings as warnings, with_table_help\n"
        f"{functions}__all__ = {_listed('warnings')}"
    )


def _pl() -> str:
    functions = ""
    for figure, drawing in FIGURES.items():
        source = ast.parse(inspect.getsource(drawing.draw)).body[0]
        assert isinstance(source, ast.FunctionDef)
        picks = dict(zip(source.args.kwonlyargs, source.args.kw_defaults, strict=True))
        declared = "".join(
            f"{ast.unparse(own)} = {ast.unparse(default)}, " for own, default in picks.items() if default
        )
        passed = "".join(f", {own.arg}={own.arg}" for own in picks)
        functions += (
            f"@with_figure_help\ndef {figure}(adata: AnnData, *, {declared}key: str | None = None, "
            f"ax: Lent = None) -> Any:\n    return plot({figure!r}, adata, key, ax{passed})\n"
        )
    return (
        f'"""The figures of an AnnData, by the names of their files in `figures/`.\n\n{_NOTE}\n"""\n'
        "from collections.abc import Sequence\nfrom typing import Any\nfrom anndata import AnnData\n"
        "from svgmrf.report.figures.sheet import Lent, Names\n"
        "from svgmrf.report.notebook import gene as gene, plot, report as report, with_figure_help\n"
        f"{functions}__all__ = {_listed('report', 'gene')}"
    )


def _listed(*imported: str) -> str:
    own = 'getattr(value, "__module__", "") == __name__'
    names = f"[{repr(list(imported))[1:-1]}, *(name for name, value in [*globals().items()] if {own})]"
    return f"{names}\ndef __dir__() -> list[str]:\n    return __all__\n"


def _formatted(text: str) -> str:
    for command in (["check", "--fix-only", "--select", "I,F401"], ["format"]):
        ruff = [
            sys.executable,
            "-m",
            "ruff",
            *command,
            "--quiet",
            "--stdin-filename",
            str(PACKAGE / "get.py"),
        ]
        text = subprocess.run(ruff, input=text, capture_output=True, text=True, check=True).stdout
    return text


if __name__ == "__main__":
    for path, text in current_modules().items():
        path.write_text(text, encoding="utf-8")
