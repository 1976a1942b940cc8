"""Figures and text of the programmes."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from svgmrf.report.canvas import SCORE_COLOURS, score_range, score_scale, scores_within_sections
from svgmrf.report.declaration import MAX_PANELS, Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, pick, row
from svgmrf.report.figures.style import INK, MUTED, dot, inches
from svgmrf.report.figures.tissue_panels import map_grid, picked_sections, show
from svgmrf.report.results import Results, programme_label

_ARROWS = {"stronger": ("^", "Stronger than in half of the other regions"), "weaker": ("v", "Weaker")}
# A strength below this moves the members by under a fifth, which is no patch to speak of.
_PATCHY = 0.04
_LEADING_DIFFERENCES, _MEMBERS = 6, 8
_NOT_THE_TISSUES = ("technical", "spillover")
_NO_PROGRAMME = "No programme was found."


def maps(results: Results, ax: Lent = None, *, programme: Names = None, section: Names = None) -> Figure:
    """Each programme's score on the tissue, with a panel for each programme and the stable ones first."""
    shown = results.programmes.loc[
        pick("programme", programme, list(results.programmes.index), 2 * MAX_PANELS)
    ]
    sheet, canvas = map_grid(ax, len(shown), picked_sections(results, section), footer=0.65, title=0.62)
    for axes, (_, found) in sheet.each(shown.iterrows()):
        scores, letters = (
            canvas.means(scores_within_sections(results, found["programme"])),
            inches(axes)[0] * 11.4,
        )
        limit = score_range(scores)
        about = " · ".join(
            filter(None, [f"×{2**limit:.1f}", found["marks"], found["label"] and found["name"]])
        )
        title = style.wrapped(f"{found['programme']} {found['title']}", int(letters))
        style.heading(axes, title, style.clipped(about, int(1.5 * letters)), color=MUTED)
        show(axes, canvas, canvas.heat(scores, score_scale(limit)), names=axes is sheet.axes[0])
    bar = sheet.colour_bar(score_scale(1), "log fold over the section's mean, in units of each map's fold")
    bar.set_ticks([-1, 0, 1])
    return sheet.figure


def by_region(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """Each programme in each region. The panels are `level` and `strength`."""
    table = results.table("programmes_by_region")
    programmes = list(results.programmes.index[: 2 * MAX_PANELS])
    regions = [region for region in results.regions if region in set(table["region"])][:MAX_PANELS]
    levels, strengths = (
        table.pivot(index="programme", columns="region", values=measure).reindex(programmes)[regions]
        for measure in ("level", "strength")
    )
    calls = programme_calls(results)

    def level(axes: Axes) -> None:
        limit = max(np.nan_to_num(levels.abs().to_numpy()).max(), 0.25)
        mesh = _cells(axes, results, levels, cmap=SCORE_COLOURS, vmin=-limit, vmax=limit)
        axes.set_title("Level: how much it is expressed")
        _colour_bar(axes, mesh, "log₂ fold over the tissue's mean")

    def strength(axes: Axes) -> None:
        shares = strengths.clip(lower=0).div(strengths.max(axis=1).clip(lower=1e-9), axis=0)
        mesh = _cells(axes, results, shares, cmap="Purples", vmin=0, vmax=1)
        axes.set_title("Strength: how patchy it is inside")
        _colour_bar(axes, mesh, "Share of its greatest strength")
        for side, (marker, _) in _ARROWS.items():
            cells = calls[calls[side].isin(regions) & calls["programme"].isin(programmes)]
            wins = cells.groupby(["programme", side])["p"].transform("size")
            cells = cells[2 * wins >= len(regions) - 1].drop_duplicates(["programme", side])
            x, y = shares.columns.get_indexer(cells[side]), shares.index.get_indexer(cells["programme"])
            shift = 0.42 if side == "stronger" else 0.58
            axes.scatter(x + shift, y + 0.5, s=34, marker=marker, c="white", edgecolors=INK, linewidths=0.7)

    width = min(style.WIDTH, 5.6 + 0.9 * len(regions) + 1.2)
    height = 2.9 + 0.23 * len(programmes)
    sheet = row(ax, height, {"level": level, "strength": strength}, panel, width=width, sharey=True)
    if len(calls) and any(axes.get_title("left").startswith("Strength") for axes in sheet.axes):
        sheet.legend(
            [(dot(INK, marker=shape, markerfacecolor="white"), text) for shape, text in _ARROWS.values()]
        )
    return sheet.figure


def _cells(ax: Axes, results: Results, values: pd.DataFrame, **look: Any) -> QuadMesh:
    mesh = ax.pcolormesh(
        np.ma.masked_invalid(values.to_numpy(float)), edgecolors="white", linewidth=0.5, **look
    )
    missing = np.argwhere(values.isna().to_numpy()) + 0.5
    ax.scatter(missing[:, 1], missing[:, 0], marker="x", c=MUTED, s=18, linewidths=0.8)
    names = [style.region_name(region, results, 60).removeprefix("Region ") for region in values.columns]
    style.name_columns(ax, np.arange(len(names)) + 0.5, names, turned=max(map(len, names)) > 3)
    ax.set_xlabel("Region")
    labels = [style.plain(programme_label(results, programme), 80) for programme in values.index]
    ax.set_yticks(np.arange(len(labels)) + 0.5, labels)
    for label, stable in zip(ax.get_yticklabels(), results.programmes["stable"], strict=False):
        label.set_color(INK if stable else style.PALE_INK)
    ax.set_ylim(len(labels), 0)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return mesh


def _colour_bar(ax: Axes, mesh: QuadMesh, label: str) -> None:
    ax.figure.colorbar(mesh, ax=ax, location="bottom", label=label, shrink=0.7, aspect=28, pad=0.02)


def programme_calls(results: Results) -> pd.DataFrame:
    """Differences in strength that pass the test, with the region of the greater strength as `stronger`.

    Those of stable programmes come first, and then the most significant.
    """
    tests = results.table("differential_programmes")
    calls = tests[tests["adjusted_p"] < results.config["programmes"]["alpha"]]
    a_leads = calls["log2_ratio"] > 0
    calls = calls.assign(
        stronger=calls["region_a"].where(a_leads, calls["region_b"]),
        weaker=calls["region_b"].where(a_leads, calls["region_a"]),
        fold=2 ** calls["log2_ratio"].abs(),
        high=calls[["strength_a", "strength_b"]].max(axis=1),
        low=calls[["strength_a", "strength_b"]].min(axis=1),
        unstable=~calls["programme"].map(results.programmes["stable"]).astype(bool),
    )
    return calls.sort_values(["unstable", "p"], kind="stable")


def varied_calls(calls: pd.DataFrame, n: int) -> pd.DataFrame:
    """One call each of `n` programmes. Regions take turns, or the most mixed one would fill the list."""
    own = calls.drop_duplicates(["programme", "stronger"])
    kept: list[int] = []
    turns: Counter[str] = Counter()
    while len(kept) < n and len(own):
        first = np.lexsort([own["stronger"].map(turns), own["unstable"]])[0]
        kept.append(own.index[first])
        turns[own["stronger"].iloc[first]] += 1
        own = own[own["programme"] != own["programme"].iloc[first]]
    return calls.loc[kept]


def quoted(results: Results) -> dict[str, Any]:
    calls, members = programme_calls(results), results.table("programme_genes").groupby("programme")["gene"]
    leading = members.agg(lambda genes: list(genes)[:_MEMBERS])
    is_told = (calls["high"] >= _PATCHY) & ~calls["programme"].map(results.programmes["flag"]).isin(
        _NOT_THE_TISSUES
    )
    return {
        "programmes": [
            {**card, "members": leading[card["programme"]]} for card in as_rows(results.programmes)
        ],
        "programme_tests": int(results.table("differential_programmes")["p"].notna().sum()),
        "programme_calls": len(calls),
        "programme_differences": as_rows(varied_calls(calls[is_told], _LEADING_DIFFERENCES)),
    }


REPORT = Part(
    figures={
        "programmes": Drawing(
            maps, "programme_terms", has_rows("programmes"), _NO_PROGRAMME, 'programme=["P1", "P4"]'
        ),
        "programmes_by_region": Drawing(
            by_region,
            "programme_terms",
            lambda r: r.table("programmes_by_region")["region"].nunique() > 1,
            _NO_PROGRAMME,
            'panel="strength"',
            has_rows("programmes_by_region"),
        ),
    },
    listings={
        "members": Listing("programme_genes", "programme gene weight loading"),
        "programmes_by_region": Listing(
            "programmes_by_region", "programme region level level_se strength strength_se"
        ),
        "programme_differences": Listing(
            "differential_programmes",
            "programme region_a region_b strength_a strength_b log2_ratio adjusted_p",
            programme_calls,
        ),
    },
    quoted=quoted,
)
