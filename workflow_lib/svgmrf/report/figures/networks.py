"""Networks drawn as genes and edges."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from svgmrf.report.catalogue import BASE_EDGES, MAX_PANELS, NAMED_TF_EDGES
from svgmrf.report.figures import style
from svgmrf.report.figures.layout import fit_into, packed_layout, place_labels
from svgmrf.report.figures.style import FAINT, INK, MUTED, dot, inches, panels, plain
from svgmrf.report.findings import of_region
from svgmrf.report.results import Results
from svgmrf.tables.edges import PAIR, gene_degrees

_STABLE, _FRAGILE = "#3d4a57", "#b0bac4"
_DOTTED = (0, (1, 1.4))
_BACKING = {"boxstyle": "square,pad=0.05", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
_ALWAYS_NAMED = 160  # genes in a panel; with more, names that do not fit are left out
_LONGEST_EDGE = 75.0  # points


def strongest_edges(results: Results) -> Figure:
    n = results.config["report"]["top_edges"]
    regions = style.shown_regions(results)
    figure, axes = panels(
        len(regions), min(len(regions), 2 if len(regions) == 4 or n > 25 else 3), footer=0.4
    )
    degrees = {region: gene_degrees(of_region(results.edges, region)) for region in regions}
    largest = max(degree.max() if len(degree) else 1 for degree in degrees.values())
    for ax, region in zip(axes, regions, strict=True):
        edges = of_region(results.edges, region).head(n)
        _open_panel(ax, style.region_name(region))
        if edges.empty:
            style.note(ax, "No edges")
        else:
            radius = 2 + 6.5 * np.sqrt(degrees[region] / largest)
            _draw(ax, edges, _packed_nodes(ax, edges).assign(radius=radius), results.colours[region], 7.5)
    sizes = [
        (dot(MUTED, markersize=4 + 13 * np.sqrt(degree / largest)), f"{degree} neighbour{'s' * (degree > 1)}")
        for degree in sorted({1, int(largest)})
    ]
    style.legend(figure, _edge_key(results.has_stability) + sizes)
    return figure


def tf_networks(results: Results) -> Figure:
    regions = [region for region in results.regions if region in set(results.tf_edges["region"])][:MAX_PANELS]
    columns = min(len(regions), 2 if len(regions) <= 12 else 3)
    figure, axes = panels(len(regions), columns, footer=0.4, aspect=0.85)
    for ax, region in zip(axes, regions, strict=True):
        edges = of_region(results.tf_edges, region)
        _open_panel(ax, style.region_name(region))
        names = ["gene", "x", "y", "marked"]
        ends = [edges[[f"gene_{s}", f"x_{s}", f"y_{s}", f"{s}_is_tf"]].set_axis(names, axis=1) for s in "ab"]
        nodes = pd.concat(ends).drop_duplicates("gene").set_index("gene")
        size = np.array(inches(ax)) * 72
        room = min(1.0, np.sqrt(len(nodes)) / 5)  # a handful of genes need not span the panel
        margin = size * (1 - room) / 2 + (24, 16)
        nodes[["x", "y"]] = fit_into(nodes[["x", "y"]].to_numpy(float), size, margin, np.inf)
        nodes["radius"] = np.where(
            nodes["marked"], 2.6 + np.sqrt(gene_degrees(edges)[nodes.index]) * 0.7, 2.0
        )
        best = edges.assign(weakness=-edges["partial_correlation"].abs()).sort_values(["fragile", "weakness"])
        best = best.head(NAMED_TF_EDGES)
        nodes["named"] = nodes["marked"] | nodes.index.isin([*best["gene_a"], *best["gene_b"]])
        _draw(ax, edges, nodes, results.colours[region], 6.5, line=0.6)
    kinds = [
        (dot(MUTED), "Transcription factor"),
        (dot(MUTED, markerfacecolor="white", markersize=5), "Other"),
    ]
    style.legend(figure, _edge_key(results.has_stability) + kinds)
    return figure


def base_network(results: Results) -> Figure:
    fragile = results.edges.groupby(PAIR)["fragile"].mean() > 0.5
    edges = results.base_network.head(BASE_EDGES).join(fragile, on=PAIR)
    figure, (ax,) = panels(1, 1, footer=0.4, aspect=0.3 + 0.3 * len(edges) / BASE_EDGES, widest=style.WIDTH)
    _open_panel(ax, "Edges that every region has")
    degree = gene_degrees(results.base_network)
    _draw(
        ax, edges, _packed_nodes(ax, edges).assign(radius=2 + 6 * np.sqrt(degree / degree.max())), MUTED, 7.5
    )
    style.legend(figure, _edge_key(results.has_stability))
    return figure


def _pairs(edges: pd.DataFrame, genes: pd.Index) -> np.ndarray:
    return np.column_stack([genes.get_indexer(edges["gene_a"]), genes.get_indexer(edges["gene_b"])])


def _open_panel(ax: Axes, title: str) -> None:
    width, height = np.array(inches(ax)) * 72
    ax.set(title=title, xlim=(0, width), ylim=(0, height))
    ax.add_patch(Rectangle((0, 0), width, height, fill=False, edgecolor=FAINT, linewidth=0.8, clip_on=False))


def _packed_nodes(ax: Axes, edges: pd.DataFrame) -> pd.DataFrame:
    genes = pd.Index(pd.unique(edges[PAIR].to_numpy().ravel()))
    size = np.array(inches(ax)) * 72
    xy = packed_layout(len(genes), _pairs(edges, genes), aspect=1.25 * size[1] / size[0])
    return pd.DataFrame(fit_into(xy, size, np.array([28, 24]), _LONGEST_EDGE), genes, ["x", "y"])


def _draw(
    ax: Axes, edges: pd.DataFrame, nodes: pd.DataFrame, colour: str, font: float, line: float = 1
) -> None:
    """`nodes` has x, y and radius in points. If some are `marked`, they are bold and the rest are hollow."""
    has_marks = "marked" in nodes
    nodes = nodes.assign(marked=nodes.get("marked", True), named=nodes.get("named", True))
    nodes = nodes.sort_values(["marked", "named", "radius"], ascending=False)
    xy, radii, marked = nodes[["x", "y"]].to_numpy(), nodes["radius"].to_numpy(), nodes["marked"].to_numpy()
    pairs = _pairs(edges, nodes.index)
    lines = LineCollection(
        list(xy[pairs]),
        colors=list(np.where(edges["fragile"], _FRAGILE, _STABLE)),
        linewidths=line * np.where(edges["fragile"], 1.1, 1.7),
        linestyles=[_DOTTED if value < 0 else "solid" for value in edges["partial_correlation"]],
        zorder=1,
    )
    ax.add_collection(lines, autolim=False)
    faces, rims = list(np.where(marked, colour, "white")), list(np.where(marked, "white", colour))
    ax.scatter(xy[:, 0], xy[:, 1], s=(2 * radii) ** 2, c=faces, edgecolors=rims, linewidths=0.7, zorder=2)
    names = [plain(gene, 16) for gene in nodes.index[: nodes["named"].sum()]]
    bold = marked & has_marks
    sizes = np.array([(len(name) * font * (0.76 if bold[i] else 0.67), font) for i, name in enumerate(names)])
    must = marked & (has_marks or len(nodes) <= _ALWAYS_NAMED)
    for node, (x, y), crossed in place_labels(xy, radii, sizes, pairs, np.array(inches(ax)) * 72, must):
        look = {"weight": "bold" if bold[node] else "normal", "color": INK if marked[node] else MUTED}
        backing = _BACKING if crossed and marked[node] else None
        ax.text(x, y, names[node], look, size=font, ha="center", va="center_baseline", bbox=backing)


def _edge_key(stability: bool) -> list[tuple[Line2D, str]]:
    key = [
        (Line2D([], [], color=_STABLE, linewidth=1.7), "Positive"),
        (Line2D([], [], color=_STABLE, linewidth=1.7, linestyle=_DOTTED), "Negative"),
    ]
    return [*key, (Line2D([], [], color=_FRAGILE, linewidth=1.1), "Pale: fragile")] if stability else key
