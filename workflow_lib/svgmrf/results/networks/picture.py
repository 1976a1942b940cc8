"""The picture of a network of programmes: two columns of boxes, with links between and genes outside."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.cluster.hierarchy import leaves_list, linkage

from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, grid, key_height
from svgmrf.report.figures.style import FAINT, INK, MUTED, PALE_INK, dot, inches
from svgmrf.report.results import Results, programme_label
from svgmrf.results.networks.graph import programmes_in
from svgmrf.tables.edges import PAIR

MOST_PROGRAMMES, GENES_SHOWN, PAIRS_SHOWN = 16, 5, 4
_FACTORS_SHOWN = 2
_TOGETHER, _APART, SPECIFIC = "#b4232f", "#2b6aa8", "#ffc94d"
_DASHED = (0, (2, 1))
_FONT, _LINE, _WIDTH = 7.0, 8.6, 385.0  # points, in a panel of this width
# From the middle of the panel, which is 2 wide: a box's inner and outer edge, and its genes.
_INNER, _OUTER, _GENES = 0.17, 0.57, 0.72
# A line is no wider beyond these weights.
_WIDEST_TIE, _WIDEST_LINK = 1.5, 0.5


def draw_networks(
    results: Results, ax: Lent, panels: Mapping[str, pd.DataFrame], n_pairs: int = PAIRS_SHOWN
) -> Figure:
    """`panels` has each title's rows of `all_edges`. A programme has the same place in all."""
    every = pd.concat(list(panels.values()))
    factors = set(results.table("members").query("is_tf")["gene"])
    order = _in_order(results, every)
    has_genes, has_pairs = ((every["kind"] == kind).any() for kind in ("member", "pair"))
    rows = math.ceil(len(order) / 2)
    # In lines of text.
    pitch, foot = (
        GENES_SHOWN + 0.8 if has_genes else 4.5,
        1.6 * math.ceil(n_pairs / 2) + 1 if has_pairs else 0,
    )
    key = _key(every, factors)
    aspect = (rows * pitch + foot) * _LINE / _WIDTH
    sheet = grid(ax, len(panels), min(len(panels), 2), footer=key_height(key), aspect=aspect, widest=6.5)
    for axes, (title, edges) in sheet.each(panels.items()):
        axes.set(xlim=(-1, 1), ylim=(rows * pitch + foot, 0))
        axes.set_title(style.wrapped(title, 70), loc="center")
        width, height = np.array(inches(axes)) * 72
        scale = min(width / _WIDTH, height / (rows * pitch + foot) / _LINE)
        # Down the right side and up the left, so that neighbours in the order are near.
        places = {
            name: (1, (at + 0.5) * pitch) if at < rows else (-1, (2 * rows - at - 0.5) * pitch)
            for at, name in enumerate(order)
        }
        by_kind = {kind: edges[edges["kind"] == kind] for kind in ("member", "link", "pair")}
        _boxes(axes, results, places, set(programmes_in(edges)), scale)
        _links(axes, by_kind["link"], places, scale)
        _genes(axes, results, by_kind["member"], places, factors, scale)
        _pairs(axes, by_kind["pair"].head(n_pairs), rows * pitch + 1.2, scale)
    sheet.legend(key)
    return sheet.figure


def _in_order(results: Results, edges: pd.DataFrame) -> list[str]:
    """The first programmes that have an edge, with those that are linked next to each other."""
    present = set(programmes_in(edges))
    shown = [name for name in results.programmes.index if name in present] or sorted(present)
    shown = shown[:MOST_PROGRAMMES]
    links = edges[edges["kind"] == "link"]
    if len(shown) < 3 or links.empty:
        return shown
    near = links.pivot_table("partial_correlation", *PAIR, aggfunc="sum").reindex(index=shown, columns=shown)
    weights = np.abs(np.nan_to_num(near.to_numpy(float)))
    apart = 1 / (0.1 + weights + weights.T)[np.triu_indices(len(shown), 1)]
    return [shown[at] for at in leaves_list(linkage(apart, "average", optimal_ordering=True))]


def _colour(results: Results, programme: str) -> str:
    return str(results.programmes["colour"].get(programme, MUTED))


def _boxes(
    axes: Axes, results: Results, places: Mapping[str, tuple[int, float]], present: set[str], scale: float
) -> None:
    if not places:
        return
    sides, heights = np.array(list(places.values())).T
    rims = [_colour(results, name) if name in present else FAINT for name in places]
    faces = [1 - 0.18 * (1 - np.array(to_rgb(rim))) for rim in rims]
    axes.barh(
        heights,
        sides * (_OUTER - _INNER),
        3.6,
        sides * _INNER,
        color=faces,
        edgecolor=rims,
        linewidth=scale,
        zorder=3,
    )
    for name, (side, y) in places.items():
        text = style.wrapped(programme_label(results, name), 18)
        size = _FONT * scale * min(1, 3.4 / (text.count("\n") + 1))
        look = {
            "color": INK if name in present else PALE_INK,
            "ha": "center",
            "va": "center",
            "linespacing": 1,
        }
        axes.text(side * (_INNER + _OUTER) / 2, y, text, look, size=size, zorder=4)


def _links(axes: Axes, links: pd.DataFrame, places: Mapping[str, tuple[int, float]], scale: float) -> None:
    links, along, curves = (
        links[links[PAIR].isin(list(places)).all(axis=1)],
        np.linspace(0, 1, 20)[:, None],
        [],
    )
    span = max((y for _, y in places.values()), default=1)
    for first, second in links[PAIR].to_numpy():
        start, stop = (np.array([side * _INNER, y]) for side, y in (places[first], places[second]))
        # A longer curve on one side bows further out, clear of the shorter ones.
        bow = np.array([start[0] * (1 + 3 * abs(start[1] - stop[1]) / span), 0]) * (start[0] == stop[0])
        bend = (start + stop) / 2 - bow
        curves.append((1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * stop)
    _signed_lines(axes, curves, links, scale)


def _signed_lines(axes: Axes, lines: list[np.ndarray], edges: pd.DataFrame, scale: float) -> None:
    if not lines:
        return
    weights = edges["partial_correlation"].to_numpy(float)
    widths = (0.4 + 2.8 * np.minimum(np.abs(weights) / _WIDEST_LINK, 1)) * scale
    marked = edges["specific"].to_numpy(bool)
    bands = [line for line, is_marked in zip(lines, marked, strict=True) if is_marked]
    axes.add_collection(
        LineCollection(bands, colors=SPECIFIC, linewidths=widths[marked] + 3 * scale), autolim=False
    )
    look: dict[str, Any] = {
        "colors": list(np.where(weights > 0, _TOGETHER, _APART)),
        "linestyles": ["solid" if weight > 0 else _DASHED for weight in weights],
    }
    axes.add_collection(LineCollection(lines, linewidths=widths, alpha=0.85, **look), autolim=False)


def leading_ties(ties: pd.DataFrame, factors: set[str]) -> pd.DataFrame:
    """Each programme's surest ties, specific ones first, with room kept for its best factors."""
    ties = ties.assign(
        bound=ties["partial_correlation"] - 2 * ties["standard_error"].fillna(0),
        is_tf=ties["gene_a"].isin(factors),
    ).sort_values(["specific", "bound"], ascending=False, kind="stable")
    kept = ties["is_tf"] & (ties.groupby(["gene_b", "is_tf"]).cumcount() < _FACTORS_SHOWN)
    chosen = (
        pd.concat([ties[kept], ties[~kept].sort_values("is_tf", kind="stable")])
        .groupby("gene_b")
        .head(GENES_SHOWN)
    )
    return chosen.sort_values(["is_tf", "bound"], ascending=[True, False], kind="stable")


def _genes(
    axes: Axes,
    results: Results,
    ties: pd.DataFrame,
    places: Mapping[str, tuple[int, float]],
    factors: set[str],
    scale: float,
) -> None:
    ties = leading_ties(ties[ties["gene_b"].isin(list(places))], factors)
    if ties.empty:
        return
    sides, centres = np.array([places[name] for name in ties["gene_b"]]).T
    by_programme = ties.groupby("gene_b")["gene_a"]
    heights = centres + (by_programme.cumcount() - (by_programme.transform("size") - 1) / 2).to_numpy()
    colours = np.array([_colour(results, name) for name in ties["gene_b"]])
    lines = np.array([[sides * _OUTER, (2 * centres + heights) / 3], [sides * _GENES, heights]]).transpose(
        2, 0, 1
    )
    widths = (0.3 + 2.6 * np.minimum(ties["partial_correlation"].to_numpy(float) / _WIDEST_TIE, 1)) * scale
    axes.add_collection(LineCollection(list(lines), colors=list(colours), linewidths=widths), autolim=False)
    is_tf, specific = ties["is_tf"].to_numpy(bool), ties["specific"].to_numpy(bool)
    for marker, own in (("o", ~is_tf), ("D", is_tf)):
        axes.scatter(
            sides[own] * _GENES,
            heights[own],
            s=16 * scale**2,
            c=list(colours[own]),
            marker=marker,
            linewidths=0,
            zorder=3,
        )
    band = {"boxstyle": "round,pad=0.1", "facecolor": SPECIFIC, "edgecolor": "none"}
    for gene, side, y, bold, marked in zip(ties["gene_a"], sides, heights, is_tf, specific, strict=True):
        look = {
            "ha": "left" if side > 0 else "right",
            "va": "center_baseline",
            "weight": "bold" if bold else "normal",
        }
        size = _FONT * scale * min(1, 10 / len(gene))
        axes.text(
            side * (_GENES + 0.025), y, style.plain(gene, 30), look, size=size, bbox=band if marked else None
        )


def _pairs(axes: Axes, pairs: pd.DataFrame, top: float, scale: float) -> None:
    lines = []
    for at, (first, second) in enumerate(pairs[PAIR].to_numpy()):
        x, y = at % 2 * 0.9 - 0.45, top + 1.6 * (at // 2)
        lines.append(np.array([[x - 0.06, y], [x + 0.06, y]]))
        for gene, shift, align in ((first, -0.08, "right"), (second, 0.08, "left")):
            axes.text(x + shift, y, style.plain(gene, 30), size=_FONT * scale, ha=align, va="center_baseline")
    _signed_lines(axes, lines, pairs, scale)


def _key(edges: pd.DataFrame, factors: set[str]) -> list[tuple[Any, str]]:
    ties, signs = edges["kind"] == "member", np.sign(edges["partial_correlation"])
    entries = [
        (ties.any(), dot(MUTED, markersize=5), "Member gene"),
        (
            edges["gene_a"][ties].isin(factors).any(),
            dot(MUTED, marker="D", markersize=4.5),
            "Transcription factor",
        ),
        ((signs[~ties] > 0).any(), Line2D([], [], color=_TOGETHER, linewidth=2), "Together"),
        ((signs < 0).any(), Line2D([], [], color=_APART, linewidth=2, linestyle=_DASHED), "Apart"),
        (edges["specific"].any(), Line2D([], [], color=SPECIFIC, linewidth=6), "Stronger in this region"),
    ]
    return [(handle, label) for shown, handle, label in entries if shown]
