"""Draws the README's picture from a result folder: `python -m tools.draw_lead_picture OUT [P1 P2 ...]`."""

import argparse
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from svgmrf.report.canvas import Canvas, spot_colours
from svgmrf.report.figures import style, tissue_panels
from svgmrf.report.results import Results, open_results
from svgmrf.results.networks.report import networks
from svgmrf.results.programmes import report as programmes

PICTURE = Path(__file__).resolve().parents[1] / "docs/images/breast.jpg"
_MAPS = 4


def draw(results: Results, shown: list[str]) -> Figure:
    figure = Figure(figsize=(13, 5.6))
    grid = figure.add_gridspec(
        2, 5, left=0.01, right=0.99, top=0.91, bottom=0.02, wspace=0.05, hspace=0.24,
        width_ratios=[1, 1, 1, 0.02, 2.3],
    )  # fmt: skip
    _tissue(figure, grid, results)
    maps = [figure.add_subplot(grid[row, column]) for row in (0, 1) for column in (1, 2)]
    programmes.maps(results, maps, programme=shown, section=results.tissue.sections[0].name)
    network = figure.add_subplot(grid[:, 4])
    region = results.hubs.groupby("region")["is_specific"].sum().idxmax()
    networks(results, network, region=region)
    network.set_title(f"The network of {results.region_title(region)}", loc="center", size=9, pad=15)
    # The README's caption stands in for the keys.
    network.legend([]).remove()
    maps[len(shown) - 1].child_axes[0].remove()
    return figure


def _tissue(figure: Figure, grid: matplotlib.gridspec.GridSpec, results: Results) -> None:
    section = results.tissue.sections[0]
    canvas = Canvas([section], 700, 700, fill=0.92)
    views = {"Histology": None, f"{len(results.regions)} regions": canvas.colours(spot_colours(results))}
    for row, (title, image) in enumerate(views.items()):
        ax = figure.add_subplot(grid[row, 0])
        ax.set_axis_off()
        ax.set_title(title, size=9, pad=15)
        tissue_panels.histology(ax, section, pale=image is not None)
        tissue_panels.show(ax, canvas, image)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("programmes", nargs="*", help="by default, the first stable ones that have a label")
    arguments = parser.parse_args()
    results = open_results(arguments.folder)
    named = results.programmes.index[results.programmes["stable"] & (results.programmes["label"] != "")]
    with matplotlib.rc_context(style.rc_settings()):
        figure = draw(results, list(arguments.programmes or named)[:_MAPS])
        figure.savefig(PICTURE, dpi=150, pil_kwargs={"quality": 80, "optimize": True})


if __name__ == "__main__":
    main()
