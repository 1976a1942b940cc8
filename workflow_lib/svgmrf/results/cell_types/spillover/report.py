"""Figures and text of one cell type, and of what spills into it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from svgmrf.annotated import records
from svgmrf.report.declaration import Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, single
from svgmrf.report.figures.style import MUTED, PALE_INK, dot
from svgmrf.report.results import Results
from svgmrf.report.source import Source
from svgmrf.results.regions.report import regions

_SPILT = "#c2571a"
_NAMED_GENES, _QUOTED_GENES = 14, 20
# A name takes about this share of the figure's width and height.
_NAME_ROOM = (0.09, 0.035)


def _tested(results: Results) -> pd.DataFrame:
    """Flagged genes first, and of those the most abundant."""
    genes = results.table("spillover_genes").dropna(subset="spillover").astype({"spillover": bool})
    return genes.sort_values(["spillover", "level"], ascending=False, kind="stable")


def regions_of_all_cells(results: Results, ax: Lent = None, *, section: Names = None) -> Figure:
    """The regions on the tissue, with the cells of every type."""
    source = results.source
    choice = records.require(source.adata, "choose_cells", source.state("spillover")["groupby"])
    whole = Results(Source(source.adata, "regions", choice.state["regions"]))
    # A region without chosen cells has no colour elsewhere, and must not shift those of the others.
    whole.colours = dict.fromkeys(whole.regions, PALE_INK) | results.colours
    return regions(whole, ax, section=section)


def spillover(results: Results, ax: Lent = None) -> Figure:
    """Each gene's level in the chosen cells against that in their neighbours of other types."""
    genes, sheet = _tested(results), single(ax, 5.6, 7.5)
    (axes,) = sheet.axes
    x, y, is_spilt = genes["neighbour_level"], genes["level"], genes["spillover"]
    ends = [0.7 * min(x.min(), y.min()), 1.8 * max(x.max(), y.max())]
    axes.plot(ends, ends, color=MUTED, linewidth=0.8, linestyle=":")
    axes.scatter(x[~is_spilt], y[~is_spilt], s=10, c=PALE_INK, linewidths=0, alpha=0.6)
    axes.scatter(x[is_spilt], y[is_spilt], s=16, c=_SPILT, marker="D", linewidths=0)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    axes.set_xlabel("Counts in 1,000 reads of the neighbours of other types")
    axes.set_ylabel("Counts in 1,000 reads of the chosen cells")
    for axis in (axes.xaxis, axes.yaxis):
        style.plain_log_ticks(axis)
    own = genes[~is_spilt & (y > 2 * x)].head(_NAMED_GENES // 2)
    taken: list[np.ndarray] = []
    for row in as_rows(pd.concat([genes[is_spilt].head(_NAMED_GENES), own])):
        place = np.log([row["neighbour_level"], row["level"]]) / np.log(ends[1] / ends[0])
        if all((np.abs(place - other) > _NAME_ROOM).any() for other in taken):
            taken.append(place)
            look: dict[str, Any] = {"xytext": (3, 2), "textcoords": "offset points", "size": 7.5}
            axes.annotate(style.plain(row["gene"], 12), (row["neighbour_level"], row["level"]), **look)
    sheet.legend([(dot(_SPILT, marker="D"), "Spills over"), (dot(PALE_INK), "Not flagged")])
    return sheet.figure


def quoted(results: Results) -> dict[str, Any]:
    genes, programmes = _tested(results), results.table("spillover_programmes")
    return {
        "tested_for_spillover": len(genes),
        "n_spilt_genes": int(genes["spillover"].sum()),
        "spilt_genes": genes.loc[genes["spillover"], "gene"].head(_QUOTED_GENES).tolist(),
        "spilt_programmes": as_rows(programmes[programmes["spillover"].astype(bool)]),
    }


REPORT = Part(
    figures={
        "regions_of_all_cells": Drawing(regions_of_all_cells, "spillover", has_rows("spillover_genes")),
        "spillover": Drawing(
            spillover, "spillover", lambda results: len(_tested(results)), "No gene could be tested."
        ),
    },
    listings={
        "spillover_genes": Listing(
            "spillover_genes", "gene spillover level neighbour_level traced_counts adjusted_p", _tested
        ),
        "spillover_programmes": Listing(
            "spillover_programmes", "programme spillover source faint_members traced_variance adjusted_p"
        ),
    },
    quoted=quoted,
    other_steps=("choose_cells",),
)
