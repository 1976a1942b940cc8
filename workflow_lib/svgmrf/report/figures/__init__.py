"""Every figure of the report, as PDF and PNG."""

import logging
from pathlib import Path

import matplotlib

from svgmrf.report.catalogue import figure_names
from svgmrf.report.figures import comparison, hubs, maps, networks, regions, sizes
from svgmrf.report.figures.style import rc_settings
from svgmrf.report.results import Results

DRAW = {
    "regions": maps.regions,
    "phate": regions.phate,
    "choice_of_k": regions.choice_of_k,
    "depth": maps.depth,
    "depth_by_region": regions.depth_by_region,
    "cell_types": maps.cell_types,
    "cell_types_by_region": regions.cell_types_by_region,
    "edge_counts": sizes.edge_counts,
    "degrees": sizes.degrees,
    "penalty_search": sizes.penalty_search,
    "deltacon": comparison.deltacon,
    "differential_edges": comparison.differential_edges,
    "strongest_edges": networks.strongest_edges,
    "tf_networks": networks.tf_networks,
    "base_network": networks.base_network,
    "hubs": hubs.unique_edge_hubs,
    "whole_network_hubs": hubs.whole_network_hubs,
    "hub_multiplicity": hubs.multiplicity,
    "go": hubs.go_terms,
}


def draw_figures(results: Results, folder: str | Path) -> list[Path]:
    """Write each figure that has something to show, and return the files."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    with matplotlib.rc_context(rc_settings()):
        for name in figure_names(results):
            logging.getLogger(__name__).info("Drawing %s", name)
            figure = DRAW[name](results)
            # Lay out once, for both files.
            if engine := figure.get_layout_engine():
                engine.execute(figure)
                figure.set_layout_engine(None)
            png, pdf = folder / f"{name}.png", folder / f"{name}.pdf"
            figure.savefig(png, pil_kwargs={"compress_level": 2})
            figure.savefig(pdf, metadata={"CreationDate": None})
            written += [png, pdf]
    return written
