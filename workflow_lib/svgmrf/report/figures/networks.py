"""Networks drawn as genes and edges."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from svgmrf.report.catalogue import BASE_EDGES, COUPLED_PAIRS, MAX_PANELS, NAMED_TF_EDGES
from svgmrf.report.figures import style
from svgmrf.report.figures.layout import fit_into
from svgmrf.report.figures.network_panels import draw_network, network_key, open_panel, packed_nodes
from svgmrf.report.figures.sheet import Lent, Names, grid, key_height, pick
from svgmrf.report.figures.style import MUTED, dot, inches
from svgmrf.report.findings import of_region
from svgmrf.report.programme_findings import coupled_pairs as ranked_pairs
from svgmrf.report.results import Results
from svgmrf.tables.edges import PAIR, gene_degrees


def strongest_edges(
    results: Results, ax: Lent = None, *, region: Names = None, n_edges: int | None = None
) -> Figure:
    """The strongest edges of each region, coloured by programme, with coupled and direct ones marked."""
    n = n_edges or results.config["report"]["top_edges"]
    regions = pick("region", region, list(results.summary["region"]), MAX_PANELS)
    whole = {name: of_region(results.edges, name) for name in regions}
    degrees = {name: gene_degrees(edges) for name, edges in whole.items()}
    largest = max(degree.max() if len(degree) else 1 for degree in degrees.values())
    kinds, programmes = network_key(results, (edges.head(n) for edges in whole.values()))
    sizes = [
        (dot(MUTED, markersize=4 + 13 * np.sqrt(degree / largest)), f"{degree} neighbour{'s' * (degree > 1)}")
        for degree in sorted({1, int(largest)})
    ]
    key = kinds + sizes + programmes
    columns = min(len(regions), 2 if len(regions) == 4 or n > 25 else 3)
    sheet = grid(ax, len(regions), columns, footer=key_height(key) + 0.1)
    for axes, name in sheet.each(regions):
        edges = whole[name].head(n)
        open_panel(axes, style.region_name(name))
        if edges.empty:
            style.note(axes, "No edges")
        else:
            nodes = packed_nodes(axes, edges).assign(radius=2.5 + 6 * np.sqrt(degrees[name] / largest))
            draw_network(axes, results, edges, nodes, results.colours[name], 7.5)
    sheet.legend(key)
    return sheet.figure


def tf_networks(results: Results, ax: Lent = None, *, region: Names = None) -> Figure:
    """The strongest edges of each region that involve a transcription factor."""
    having = set(results.tf_edges["region"])
    regions = pick("region", region, [name for name in results.regions if name in having], MAX_PANELS)
    kinds, programmes = network_key(results, (of_region(results.tf_edges, name) for name in regions))
    roles = [
        (dot(MUTED), "Transcription factor"),
        (dot(MUTED, markerfacecolor="white", markersize=5), "Other"),
    ]
    key = kinds + roles + programmes
    columns = min(len(regions), 2 if len(regions) <= 12 else 3)
    sheet = grid(ax, len(regions), columns, footer=key_height(key), aspect=0.85)
    for axes, name in sheet.each(regions):
        edges = of_region(results.tf_edges, name)
        open_panel(axes, style.region_name(name))
        names = ["gene", "x", "y", "marked"]
        ends = [edges[[f"gene_{s}", f"x_{s}", f"y_{s}", f"{s}_is_tf"]].set_axis(names, axis=1) for s in "ab"]
        nodes = pd.concat(ends).drop_duplicates("gene").set_index("gene")
        size = np.array(inches(axes)) * 72
        room = min(1.0, np.sqrt(len(nodes)) / 5)  # a handful of genes need not span the panel
        margin = size * (1 - room) / 2 + (24, 16)
        nodes[["x", "y"]] = fit_into(nodes[["x", "y"]].to_numpy(float), size, margin, np.inf)
        nodes["radius"] = np.where(
            nodes["marked"], 2.6 + np.sqrt(gene_degrees(edges)[nodes.index]) * 0.7, 2.0
        )
        best = edges.assign(weakness=-edges["partial_correlation"].abs()).sort_values(["fragile", "weakness"])
        best = best.head(NAMED_TF_EDGES)
        nodes["named"] = nodes["marked"] | nodes.index.isin([*best["gene_a"], *best["gene_b"]])
        draw_network(axes, results, edges, nodes, results.colours[name], 6.5, line=0.6)
    sheet.legend(key)
    return sheet.figure


def base_network(results: Results, ax: Lent = None, *, n_edges: int | None = None) -> Figure:
    """The strongest of the edges that every region has. An edge has the marks that it has in most."""
    top = results.base_network.head(n_edges or BASE_EDGES)
    by_pair = results.edges.merge(top[PAIR]).groupby(PAIR)
    marks = by_pair[["fragile", "coupled", "direct"]].mean() > 0.5
    marks["programme"] = by_pair["programme"].agg(lambda names: names.value_counts().index[0])
    degrees = gene_degrees(results.base_network)
    return _one_network(results, ax, "Edges that every region has", top.join(marks, on=PAIR), degrees)


def coupled_pairs(results: Results, ax: Lent = None, *, n_edges: int | None = None) -> Figure:
    """The surest coupled pairs, as a network whose genes are coloured by programme."""
    pairs = ranked_pairs(results)
    edges = pairs.head(n_edges or COUPLED_PAIRS).rename(columns={"correlation": "partial_correlation"})
    edges = edges.assign(direct=edges["direct_in"] > 0, programme="", coupled=False, fragile=False)
    return _one_network(
        results, ax, "Genes that move together beyond the programmes", edges, gene_degrees(pairs)
    )


def _one_network(results: Results, ax: Lent, title: str, edges: pd.DataFrame, degrees: pd.Series) -> Figure:
    kinds, programmes = network_key(results, [edges])
    key, aspect = kinds + programmes, 0.25 + 0.35 * min(len(edges) / BASE_EDGES, 2)
    sheet = grid(ax, 1, 1, footer=key_height(key), aspect=aspect, widest=style.WIDTH)
    (axes,) = sheet.axes
    open_panel(axes, title)
    nodes = packed_nodes(axes, edges).assign(radius=2.5 + 5 * np.sqrt(degrees / degrees.max()))
    draw_network(axes, results, edges, nodes, MUTED, 7.5)
    sheet.legend(key)
    return sheet.figure
