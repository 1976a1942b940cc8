"""Every figure of the report, as PDF and PNG."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from svgmrf.report.catalogue import figure_names
from svgmrf.report.figures import (
    comparison,
    hubs,
    maps,
    networks,
    patients,
    programmes,
    regions,
    shared,
    sizes,
)
from svgmrf.report.figures.forks import share_out
from svgmrf.report.figures.style import DPI, PAINTED, rc_settings
from svgmrf.report.results import Results

# The slowest come first, so that processes which share them finish together.
DRAW: dict[str, Callable[..., Figure]] = {
    "tf_networks": networks.tf_networks,
    "strongest_edges": networks.strongest_edges,
    "programmes": programmes.maps,
    "patients": patients.patients,
    "hubs": hubs.unique_edge_hubs,
    "whole_network_hubs": hubs.whole_network_hubs,
    "regions": maps.regions,
    "cell_types": maps.cell_types,
    "coupled_pairs": networks.coupled_pairs,
    "base_network": networks.base_network,
    "programmes_by_region": programmes.by_region,
    "go": hubs.go_terms,
    "differential_edges": comparison.differential_edges,
    "shared": shared.shared,
    "deltacon": comparison.deltacon,
    "cell_types_by_region": regions.cell_types_by_region,
    "depth": maps.depth,
    "region_alternatives": maps.region_alternatives,
    "hub_multiplicity": hubs.multiplicity,
    "penalty_search": sizes.penalty_search,
    "phate": regions.phate,
    "choice_of_k": regions.choice_of_k,
    "depth_by_region": regions.depth_by_region,
    "edge_counts": sizes.edge_counts,
    "degrees": sizes.degrees,
}


def draw_figures(
    results: Results, folder: str | Path, *, formats: Sequence[str] = ("png", "pdf"), processes: int = 1
) -> list[Path]:
    """Write each figure that has something to show, and return the files."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    names = sorted(figure_names(results), key=list(DRAW).index)
    with matplotlib.rc_context(rc_settings()):
        share_out([partial(_write, results, name, folder, formats) for name in names], processes)
    return [folder / f"{name}.{kind}" for name in names for kind in formats]


def _write(results: Results, name: str, folder: Path, formats: Sequence[str]) -> None:
    logging.getLogger(__name__).info("Drawing %s", name)
    figure = DRAW[name](results)
    # Lay out once, for both files, with the renderer that then draws the PNG and so knows its texts' sizes.
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    for image in (image for axes in figure.axes for image in axes.images if image.get_label() == PAINTED):
        image.set_interpolation("none")
    if "png" in formats:
        canvas.draw()
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        if not any(axes.images for axes in figure.axes):
            # Charts need few colours. With a palette they are written twice as fast, at a third of the size.
            picture = picture.quantize(method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
            picture.putpalette([255 if value > 252 else value for value in picture.getpalette() or []])
        picture.save(folder / f"{name}.png", dpi=(DPI, DPI), compress_level=2 if picture.mode == "P" else 1)
    if "pdf" in formats:
        figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
