"""How the regions' networks differ."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svgmrf.report.catalogue import DIFFERENCES
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, row
from svgmrf.report.figures.style import FAINT, INK, MUTED, plain
from svgmrf.report.findings import top_differences
from svgmrf.report.results import Results

_ROOM_FOR_NUMBERS = 12  # regions


def deltacon(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """How alike each two networks are. The panels are `similarity` and, where it was measured, `scale`."""
    pairs, scale = results.deltacon, results.deltacon_scale

    def matrix(axes: Axes) -> None:
        axes.set_title("Similarity of each pair of networks")
        _pair_matrix(axes, results, pairs, "similarity", "{:.2f}", top=pairs["similarity"].max())

    height = 4.0 if len(results.summary) <= _ROOM_FOR_NUMBERS else 5.6
    if scale is None or scale.empty:
        return row(ax, height, {"similarity": matrix}, panel, width=height + 2).figure
    painters = {"similarity": matrix, "scale": lambda axes: _scale(axes, pairs, scale)}
    return row(ax, height, painters, panel, widths=[1.15, 1]).figure


def differential_edges(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """The edges that differ between regions. The panels are `largest` and `counts`."""
    top = top_differences(results, DIFFERENCES)
    painters = {
        "largest": lambda axes: _largest(axes, results, top),
        "counts": lambda axes: _counts(axes, results),
    }
    return row(ax, max(3.4, 1.0 + 0.22 * len(top)), painters, panel, widths=[1.5, 1]).figure


def _largest(ax: Axes, results: Results, top: pd.DataFrame) -> None:
    rows = list(range(len(top)))
    ax.axvline(0, color=MUTED, linewidth=0.8)
    ax.hlines(rows, top["partial_a"], top["partial_b"], color=FAINT, linewidth=2.5, zorder=1)
    for side, other in ("ab", "ba"):
        values, regions = top[f"partial_{side}"], top[f"region_{side}"]
        ax.scatter(values, rows, c=list(regions.map(results.colours)), s=60)
        for line, value, region, left in zip(
            rows, values, regions, values < top[f"partial_{other}"], strict=True
        ):
            text, align = f"  {plain(region, 10)}  ", "right" if left else "left"
            ax.text(value, line, text, ha=align, va="center_baseline", size=8, in_layout=False)
    ax.margins(x=0.03 + 0.022 * max(len(plain(region, 10)) for region in results.regions))
    names = [
        f"{plain(a, 14)} – {plain(b, 14)}{' †' if flagged else ''}"
        for a, b, flagged in zip(top["gene_a"], top["gene_b"], top["depth_confounded"], strict=True)
    ]
    ax.set_yticks(rows, names)
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(len(top) - 0.3, -0.7), xlabel="Partial correlation", title="Largest differences")
    ax.grid(axis="x")


def _counts(matrix: Axes, results: Results) -> None:
    pairs = ["region_a", "region_b"]
    assert results.differential is not None and results.calls is not None
    tested = results.differential.groupby(pairs).size().index
    trusted = results.calls[~results.calls["depth_confounded"]]
    counts = trusted.groupby(pairs).size().reindex(tested, fill_value=0).rename("calls").reset_index()
    matrix.set_title("Edges that differ, by pair")
    _pair_matrix(matrix, results, counts, "calls", "{:,.0f}", top=max(counts["calls"].max(), 1))


def _pair_matrix(
    ax: Axes, results: Results, pairs: pd.DataFrame, column: str, number: str, top: float
) -> None:
    """The lower triangle of a table of region pairs."""
    regions = style.shown_regions(results)
    upper = pairs.pivot(index="region_a", columns="region_b", values=column)
    values = upper.reindex(index=regions, columns=regions).to_numpy(float)
    values = np.where(np.tri(len(regions), k=-1, dtype=bool), np.fmax(values, values.T), np.nan)[1:, :-1]
    ticks = np.arange(len(values))
    mesh = ax.pcolormesh(values, cmap="GnBu", vmin=0, vmax=top, edgecolors="white", linewidth=0.5)
    if len(regions) <= _ROOM_FOR_NUMBERS:
        for line, col in np.argwhere(np.isfinite(values)):
            value = values[line, col]
            colour = "white" if value > 0.7 * top else INK
            ax.text(
                col + 0.5, line + 0.5, number.format(value), ha="center", va="center", size=8, color=colour
            )
    else:
        ax.figure.colorbar(mesh, cax=ax.inset_axes((0.9, 0.55, 0.03, 0.4)))
    names = [style.region_name(region) for region in regions]
    size = 9 if len(regions) <= _ROOM_FOR_NUMBERS else 7
    ax.set_xticks(ticks + 0.5, names[:-1], rotation=45, ha="right", rotation_mode="anchor", size=size)
    ax.set_yticks(ticks + 0.5, names[1:], size=size)
    ax.set_ylim(len(values), 0)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _scale(ax: Axes, real: pd.DataFrame, scale: pd.DataFrame) -> None:
    """Each real figure stands beside the yardstick that was fitted on as many spots."""
    by_kind = dict(list(scale.groupby("kind")["similarity"]))
    strips = [
        (0.0, "Different regions,\nall spots", real["similarity"], INK),
        (1.0, "Shuffled labels,\nall spots", by_kind.get("shuffled_labels"), "#2b8cbe"),
        (2.4, "Different regions,\nhalf the spots", by_kind.get("different_region_halves"), INK),
        (3.4, "The same region,\nits two halves", by_kind.get("same_region_halves"), "#2b8cbe"),
    ]
    jitter = np.random.default_rng(0)
    for line, _, values, colour in strips:
        if values is not None:
            heights = line + jitter.uniform(-0.2, 0.2, len(values))
            ax.scatter(values, heights, s=18, color=colour, alpha=0.55, linewidths=0, clip_on=False)
            ax.vlines(values.median(), line - 0.34, line + 0.34, color=colour, linewidth=2)
    ax.axhline(1.7, color=FAINT, linewidth=1)
    ax.set_yticks([strip[0] for strip in strips], [strip[1] for strip in strips])
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(4, -0.6), xlabel="DeltaCon similarity", title="Against what noise alone gives")
    ax.set_xlim(left=0)
    ax.grid(axis="x")
