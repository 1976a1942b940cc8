"""From a synthetic result folder to a report."""

import html
import re
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from svgmrf.report.catalogue import figure_names
from svgmrf.report.figures import draw_figures
from svgmrf.report.page import write_report
from svgmrf.report.results import Results, load_results
from tests.report.synthetic import OPTIONAL, write_results

HOSTILE_TEXT = "</title></script><img id=injected src=x> & {{ 7 * 7 }}"
HOSTILE_REGIONS = ["007", "_<b>L2/3 $x^$", "腫瘍"]
HOSTILE_GENES = ["Marker1", '</script>"<u>', "=1+1", "NA", "$y_$", "__proto__", "MARKER1"]


@dataclass
class Report:
    folder: Path
    results: Results

    @property
    def path(self):
        return self.folder / "report.html"

    @property
    def text(self):
        """What a reader sees without the script."""
        source = re.sub(r"<(script|style)\b.*?</\1>", "", self.path.read_text(encoding="utf-8"), flags=re.S)
        return " ".join(html.unescape(re.sub(r"<[^>]*>", "", source)).split())


def build(folder, *, draw=False, optional=OPTIONAL, **options):
    """Drawing is slow, so without `draw` each figure is a blank image."""
    results = load_results(write_results(folder, **options), optional)
    figures = folder / "figures"
    if draw:
        draw_figures(results, figures)
    else:
        figures.mkdir()
        for name in figure_names(results):
            Image.new("RGB", (8, 8)).save(figures / f"{name}.png", dpi=(150, 150))
    write_report(results, figures, folder / "report.html")
    return Report(folder, results)
