"""Every result's part of the report, gathered from their homes."""

from importlib import import_module

from svgmrf.report.declaration import Part
from svgmrf.report.results import Results
from svgmrf.results import HOMES

MODULES = {home: import_module(f"svgmrf.results.{home}.report") for home in HOMES}
PARTS: dict[str, Part] = {home: module.REPORT for home, module in MODULES.items()}
FIGURES = {name: drawing for part in PARTS.values() for name, drawing in part.figures.items()}


def figure_names(results: Results) -> list[str]:
    """The figures that have something to show. The page asks too, so it never takes a stale file."""
    return [name for name, drawing in FIGURES.items() if drawing.has_content(results)]
