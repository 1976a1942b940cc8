"""Each region's hubs by the score that allows for abundance, beside the paper's centralities."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from svgmrf.report.catalogue import HUBS_PER_REGION
from svgmrf.report.figures import style
from svgmrf.report.figures.network_panels import NO_PROGRAMME, programme_key
from svgmrf.report.figures.sheet import Lent, grid, key_height
from svgmrf.report.figures.style import INK, MUTED, PALE_INK, dot, plain
from svgmrf.report.findings import CENTRALITIES, leading_hubs, of_region
from svgmrf.report.results import Results

# Across a panel: where the bars start, their greatest length, and the columns of the centralities.
_BARS, _LONGEST = 0.33, 0.24
_COLUMNS = np.linspace(0.75, 0.95, len(CENTRALITIES))


def hub_ranks(results: Results, ax: Lent, table: pd.DataFrame, regions: list[str]) -> Figure:
    fraction = results.config["hubs"]["top_fraction"]
    by_region = table.groupby("region")[CENTRALITIES]
    places = np.ceil((fraction * by_region.transform("count")).round(9))
    is_top = (by_region.rank(ascending=False, method="max") <= places) & table[["is_hub"]].to_numpy(bool)
    ranked = leading_hubs(table, fraction)
    ranked = ranked[ranked["region"].isin(regions)].groupby("region").head(HUBS_PER_REGION)
    # Results of format 1 have no score.
    is_scored = ranked["hub_score"].notna().any()
    size = 2 ** ranked["hub_score"] if is_scored else ranked["degree"]
    ranked = ranked.assign(
        length=_LONGEST * size / size.max(),
        number=[f"{value:.1f}×" if is_scored else f"{value:,}" for value in size],
    )
    key = [
        (Patch(color=MUTED), "Edges, over the usual" if is_scored else "Edges"),
        (dot(INK, markersize=5), "Top by that centrality"),
        *programme_key(results, ranked["gene"]),
    ]
    columns = math.ceil(len(regions) / math.ceil(len(regions) / 4))
    aspect = 2.1 / min(style.WIDTH / columns, 3.5)
    sheet = grid(ax, len(regions), columns, footer=key_height(key), aspect=aspect, widest=3.5)
    for axes, region in sheet.each(regions):
        axes.set(title=plain(style.region_name(region), 18), xlim=(0, 1), ylim=(HUBS_PER_REGION - 0.4, -1.4))
        top = of_region(ranked, region)
        if top.empty:
            style.note(axes, "No hubs")
        else:
            _bars(axes, results, top, results.colours[region])
            _centralities(axes, is_top.loc[top.index].to_numpy(bool))
    sheet.legend(key)
    return sheet.figure


def _bars(ax: Axes, results: Results, top: pd.DataFrame, colour: str) -> None:
    palette = results.programmes["colour"].to_dict()
    colours = [
        palette.get(own, NO_PROGRAMME if palette else colour)
        for own in results.programme_of.reindex(top["gene"])
    ]
    bars = [[(_BARS, row), (_BARS + length, row)] for row, length in enumerate(top["length"])]
    thickness = 0.7 * 72 * style.inches(ax)[1] / (HUBS_PER_REGION + 1)
    ax.add_collection(
        LineCollection(bars, colors=colours, linewidths=thickness, capstyle="butt"), autolim=False
    )
    threshold = results.config["stability"]["threshold"]
    for row, hub in enumerate(top.to_dict("records")):
        is_fragile = hub["stability"] < threshold
        look = {"size": 8, "va": "center_baseline", "color": PALE_INK if is_fragile else INK}
        weight = "bold" if hub["is_tf"] else "normal"
        ax.text(_BARS - 0.02, row, plain(hub["gene"], 11), look, ha="right", weight=weight)
        ax.text(_BARS + hub["length"] + 0.015, row, hub["number"], look, size=7.5)


def _centralities(ax: Axes, is_top: np.ndarray) -> None:
    rows, columns = np.indices(is_top.shape).reshape(2, -1)
    ax.scatter(_COLUMNS[columns], rows, s=16, c=np.where(is_top.ravel(), INK, style.FAINT), linewidths=0)
    for x, name in zip(_COLUMNS, CENTRALITIES, strict=True):
        ax.text(x, -0.9, name[0].upper(), size=7, color=MUTED, ha="center", va="center_baseline")
