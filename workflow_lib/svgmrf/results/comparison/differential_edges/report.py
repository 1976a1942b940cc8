"""Figure and text of the edges that differ between regions."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svgmrf.report.declaration import Drawing, Listing, Part, as_rows
from svgmrf.report.figures.sheet import Lent, Names, region_matrix, row
from svgmrf.report.figures.style import FAINT, MUTED, plain
from svgmrf.report.results import Results
from svgmrf.tables.edges import PAIR

DIFFERENCES = 20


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
    region_matrix(matrix, results, counts, "calls", "{:,.0f}", top=max(counts["calls"].max(), 1))


def top_differences(results: Results, n: int) -> pd.DataFrame:
    """The largest differences that pass the test, one for each pair of genes."""
    if results.calls is None:
        return pd.DataFrame()
    return results.calls.drop_duplicates(PAIR).head(n)


def quoted(results: Results) -> dict[str, Any]:
    calls = results.calls
    return {
        "differing_pairs": None
        if calls is None
        else len(calls[~calls["depth_confounded"]].drop_duplicates(PAIR)),
        "confounded": 0 if calls is None else int(calls["depth_confounded"].sum()),
        "comparisons": 0 if results.differential is None else int(results.differential["p"].notna().sum()),
        "differences": [row for row in as_rows(top_differences(results, 3)) if not row["depth_confounded"]],
    }


REPORT = Part(
    figures={
        "differential_edges": Drawing(
            differential_edges,
            "differential_edges",
            lambda r: len(top_differences(r, 1)),
            "No edge differs between regions.",
            'panel="largest"',
        )
    },
    listings={
        "differences": Listing(
            "differential_edges",
            "gene_a gene_b region_a region_b partial_a partial_b difference adjusted_p depth_confounded",
            lambda r: r.calls,
        )
    },
    quoted=quoted,
)
