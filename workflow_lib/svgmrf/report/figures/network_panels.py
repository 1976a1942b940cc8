"""One network in one panel: genes coloured by programme, and edges marked by what explains them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from svgmrf.report.figures import style
from svgmrf.report.figures.layout import fit_into, packed_layout, place_labels
from svgmrf.report.figures.sheet import Lent, grid, key_height
from svgmrf.report.figures.style import FAINT, INK, MUTED, dot, inches, plain
from svgmrf.report.results import Results, programme_label
from svgmrf.tables.edges import PAIR

NO_PROGRAMME = "#aab3bc"
_EDGES_IN_A_ROW = 80
COUPLED = "#ffe08a"
_PLAIN_EDGE = "#3d4a57"
_FADED = 0.42  # of its colour, that a fragile edge keeps
_DOTTED = (0, (1, 1.4))
_BACKING = {"boxstyle": "square,pad=0.05", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
_ALWAYS_NAMED = 160  # genes in a panel; with more, names that do not fit are left out
_LONGEST_EDGE = 75.0  # points


def open_panel(ax: Axes, title: str) -> None:
    """The axes then count points."""
    width, height = np.array(inches(ax)) * 72
    ax.set(title=title, xlim=(0, width), ylim=(0, height))
    ax.add_patch(Rectangle((0, 0), width, height, fill=False, edgecolor=FAINT, linewidth=0.8, clip_on=False))


def packed_nodes(ax: Axes, edges: pd.DataFrame) -> pd.DataFrame:
    genes = pd.Index(pd.unique(edges[PAIR].to_numpy().ravel()))
    size = np.array(inches(ax)) * 72
    xy = packed_layout(len(genes), _pairs(edges, genes), aspect=1.25 * size[1] / size[0])
    return pd.DataFrame(fit_into(xy, size, np.array([28, 24]), _LONGEST_EDGE), genes, ["x", "y"])


def draw_network(
    ax: Axes,
    results: Results,
    edges: pd.DataFrame,
    nodes: pd.DataFrame,
    colour: str,
    font: float,
    line: float = 1,
) -> None:
    """`nodes` has x, y and radius in points. If some are `marked`, they are bold and the rest are hollow.

    `colour` is that of all genes in a run without programmes.
    """
    has_marks = "marked" in nodes
    nodes = nodes.assign(marked=nodes.get("marked", True), named=nodes.get("named", True))
    nodes = nodes.sort_values(["marked", "named", "radius"], ascending=False)
    xy, radii, marked = nodes[["x", "y"]].to_numpy(), nodes["radius"].to_numpy(), nodes["marked"].to_numpy()
    pairs = _pairs(edges, nodes.index)
    _draw_edges(ax, results, edges, xy[pairs], line)
    palette = results.programmes["colour"].to_dict()
    own = [
        palette.get(name, NO_PROGRAMME if palette else colour)
        for name in results.programme_of.reindex(nodes.index)
    ]
    faces, rims = list(np.where(marked, own, "white")), list(np.where(marked, "white", own))
    rim = list(np.where(marked, 0.7, 1.1))
    ax.scatter(
        xy[:, 0],
        xy[:, 1],
        s=(2 * radii) ** 2,
        c=faces,
        edgecolors=rims,
        linewidths=rim,
        zorder=2,
        label="_genes",
    )
    names = [plain(gene, 16) for gene in nodes.index[: nodes["named"].sum()]]
    bold = marked & has_marks
    sizes = np.array([(len(name) * font * (0.76 if bold[i] else 0.67), font) for i, name in enumerate(names)])
    must = marked & (has_marks or len(nodes) <= _ALWAYS_NAMED)
    for node, (x, y), crossed in place_labels(xy, radii, sizes, pairs, np.array(inches(ax)) * 72, must):
        look = {"weight": "bold" if bold[node] else "normal", "color": INK if marked[node] else MUTED}
        backing = _BACKING if crossed and marked[node] else None
        ax.text(x, y, names[node], look, size=font, ha="center", va="center_baseline", bbox=backing)


def _draw_edges(ax: Axes, results: Results, edges: pd.DataFrame, ends: np.ndarray, line: float) -> None:
    palette = results.programmes["colour"].to_dict()
    colours = to_rgba_array([palette.get(name, _PLAIN_EDGE) for name in edges["programme"]])
    fragile, coupled, direct = (edges[mark].to_numpy(bool) for mark in ("fragile", "coupled", "direct"))
    colours[fragile] = 1 - _FADED * (1 - colours[fragile])
    styles = [_DOTTED if value < 0 else "solid" for value in edges["partial_correlation"]]
    widths = line * np.where(fragile, 1.1, 1.7)
    lines = LineCollection(list(ends), colors=colours, linewidths=widths, linestyles=styles, label="_edges")
    ax.add_collection(lines, autolim=False).set_zorder(1)
    if coupled.any():
        halos = LineCollection(list(ends[coupled]), colors=COUPLED, linewidths=6 * line, label="_coupled")
        ax.add_collection(halos, autolim=False).set_zorder(0.5)
    if direct.any():
        x, y = ends[direct].mean(axis=1).T
        ax.scatter(x, y, s=20 * line, marker="D", c=INK, linewidths=0, zorder=1.5, label="_direct")


def network_key(
    results: Results, drawn: Iterable[pd.DataFrame]
) -> tuple[list[tuple[Line2D, str]], list[tuple[Line2D, str]]]:
    """The entries for the kinds of edge, and for the programmes, among the `drawn` edges."""
    edges = pd.concat(list(drawn))
    kinds = [
        (True, Line2D([], [], color=_PLAIN_EDGE, linewidth=1.7), "Positive"),
        (True, Line2D([], [], color=_PLAIN_EDGE, linewidth=1.7, linestyle=_DOTTED), "Negative"),
        (edges["fragile"].any(), Line2D([], [], color=NO_PROGRAMME, linewidth=1.1), "Pale: fragile"),
        (edges["coupled"].any(), Line2D([], [], color=COUPLED, linewidth=6), "Coupled pair"),
        (edges["direct"].any(), dot(INK, marker="D", markersize=4.5), "Direct edge"),
    ]
    programmes = programme_key(results, edges[PAIR].to_numpy().ravel(), edges["programme"])
    return [(handle, label) for shown, handle, label in kinds if shown], programmes


def programme_key(
    results: Results, genes: Iterable[str], others: Iterable[str] = ()
) -> list[tuple[Line2D, str]]:
    """The entries for the programmes of some genes, and for some `others`."""
    of_genes = results.programme_of.reindex(list(set(genes)))
    present = results.programmes[results.programmes.index.isin([*of_genes, *others])]
    programmes = [(dot(colour), programme_label(results, name)) for name, colour in present["colour"].items()]
    if len(results.programmes) and of_genes.isna().any():
        programmes.append((dot(NO_PROGRAMME), "In no programme"))
    return programmes


def _pairs(edges: pd.DataFrame, genes: pd.Index) -> np.ndarray:
    return np.column_stack([genes.get_indexer(edges["gene_a"]), genes.get_indexer(edges["gene_b"])])


def one_network(results: Results, ax: Lent, title: str, edges: pd.DataFrame, degrees: pd.Series) -> Figure:
    kinds, programmes = network_key(results, [edges])
    key, aspect = kinds + programmes, 0.25 + 0.35 * min(len(edges) / _EDGES_IN_A_ROW, 2)
    sheet = grid(ax, 1, 1, footer=key_height(key), aspect=aspect, widest=style.WIDTH)
    (axes,) = sheet.axes
    open_panel(axes, title)
    nodes = packed_nodes(axes, edges).assign(radius=2.5 + 5 * np.sqrt(degrees / degrees.max()))
    draw_network(axes, results, edges, nodes, MUTED, 7.5)
    sheet.legend(key)
    return sheet.figure
