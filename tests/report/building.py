"""From a synthetic result folder to a report."""

import html
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from PIL import Image

from svgmrf.report.catalogue import figure_names
from svgmrf.report.drawing import draw_figures
from svgmrf.report.page import write_report
from svgmrf.report.results import Results, open_results
from tests.report.synthetic import in_memory, write_results

HOSTILE_TEXT = "</title></script><img id=injected src=x> & {{ 7 * 7 }}"
HOSTILE_REGIONS = ["007", "_<b>L2/3 $x^$", "腫瘍"]
HOSTILE_GENES = ["Marker1", '</script>"<u>', "=1+1", "NA", "$y_$", "__proto__", "MARKER1"]
PAIRED = [(patient, condition) for patient in ("p1", "p10", "$p_$") for condition in ("<i>before", "treated")]


@dataclass
class Report:
    folder: Path
    results: Results

    @property
    def path(self):
        return self.folder / "report.html"

    @cached_property
    def text(self):
        """What a reader sees without the script."""
        source = re.sub(r"<(script|style)\b.*?</\1>", "", self.path.read_text(encoding="utf-8"), flags=re.S)
        return " ".join(html.unescape(re.sub(r"<[^>]*>", "", source)).split())


def build_in_full(folder, **options):
    """Through files, with every figure drawn."""
    results = open_results(write_results(folder, **options))
    draw_figures(results, folder / "figures", processes=2)
    write_report(results, folder / "figures", folder / "report.html")
    return Report(folder, results)


def build(folder, **options):
    """Drawing is slow, so each figure is a blank image."""
    results = in_memory(**options)
    (folder / "figures").mkdir()
    for name in figure_names(results):
        Image.new("RGB", (8, 8)).save(folder / "figures" / f"{name}.png", dpi=(150, 150))
    write_report(results, folder / "figures", folder / "report.html")
    return Report(folder, results)
