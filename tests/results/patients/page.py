"""The text of a report, without the cost of drawing its figures."""

from PIL import Image

from svgmrf.report.catalogue import figure_names
from svgmrf.report.notebook import checked_results
from svgmrf.report.page import write_report
from tests.report.building import Report


def page_text(adata, folder):
    results = checked_results(adata, "regions", None)
    for name in figure_names(results):
        Image.new("RGB", (8, 8)).save(folder / f"{name}.png", dpi=(150, 150))
    write_report(results, folder, folder / "report.html", beside_files=False)
    return Report(folder, results).text
