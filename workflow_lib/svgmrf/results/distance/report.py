"""Figures and sentences of the distance to a structure."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from svgmrf.report.canvas import SCORE_COLOURS, section_aspect
from svgmrf.report.declaration import MAX_PANELS, Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, Sheet, grid, lent, pick
from svgmrf.report.figures.style import FAINT, INK, MUTED, plain, wrapped
from svgmrf.report.figures.tissue_panels import canvas_for, histology, map_columns, scale_bar, show
from svgmrf.report.results import Results, programme_label, region_label
from svgmrf.report.tissue import Section

_PROFILES, _GENES, _STRUCTURES, _QUOTED = 8, 40, 3, 3
_SPOTS_FOR_BORDER = 20_000
_HIGHER, _LOWER = "#b5322a", "#2b6aa8"


def _structures(results: Results, wanted: Names, most: int = _STRUCTURES) -> list[str]:
    return pick("structure", wanted, list(results.table("distance_summary")["structure"].unique()), most)


def _tests(results: Results, structure: str, table: str = "distance_tests") -> pd.DataFrame:
    tests = results.table(table)
    tests = tests[tests["structure"] == structure]
    return tests.assign(called=tests["adjusted_p"] < results.config["distance"]["alpha"])


def _profiles(results: Results, structure: str, names: Any) -> pd.DataFrame:
    table = results.table("distance_profiles")
    return table[(table["structure"] == structure) & table["name"].isin(names)]


def _leading(tests: pd.DataFrame, most: int) -> pd.DataFrame:
    """The called rows, of which neither direction crowds out the other."""
    called = tests[tests["called"]]
    turn = called.groupby(called["effect"] > 0).cumcount()
    return called.loc[turn.sort_values(kind="stable").index[:most]].sort_values("p", kind="stable")


def _charts(ax: Lent, n: int, columns: int, height: float) -> Sheet:
    if ax is not None:
        return lent(ax, n)
    rows = -(-n // columns)
    figure = style.chart(height * rows)
    return Sheet(figure, [figure.add_subplot(rows, columns, number + 1) for number in range(n)])


def distance_map(
    results: Results, ax: Lent = None, *, structure: Names = None, section: Names = None
) -> Figure:
    """The structure on the tissue, and each spot's distance from it, with a panel for each section."""
    values = results.source.record("distance").slot(results.source.adata, "distance")  # type: ignore[union-attr]
    values = values.iloc[results.tissue.rows][_structures(results, structure)]
    by_name = {own.name: own for own in results.tissue.sections}
    views = [
        (name, own, distances.to_numpy())
        for name, distances in values.items()
        for own in map(by_name.get, pick("section", section, list(by_name)))
        if own and distances.iloc[own.rows].notna().any()
    ][:MAX_PANELS]
    # Where there is room, the border is also drawn on the bare image, to be checked against the histology.
    has_room = len(views) <= 4 and ax is None
    panels = [
        (*view, bare)
        for view in views
        for bare in (True, False)
        if not bare or (has_room and view[1].image is not None)
    ]
    aspect = section_aspect([own for _, own, _ in views] or results.tissue.sections)
    sheet = grid(
        ax, max(len(panels), 1), map_columns(max(len(panels), 1)), footer=0.7, aspect=aspect, widest=5
    )
    low, high = np.nanquantile(values, [0.01, 0.98])
    scale = ScalarMappable(TwoSlopeNorm(0, min(low, -1), max(high, 1)), SCORE_COLOURS.reversed())
    for axes, (name, own, distances, bare) in sheet.each(panels):
        canvas = canvas_for(sheet, axes, [own])
        axes.set_title(plain(own.name if values.shape[1] == 1 else f"{name}, {own.name}", 40))
        if bare:
            histology(axes, own, pale=False)
        show(axes, canvas, None if bare else canvas.heat(canvas.means(distances), scale))
        _draw_border(axes, own, distances[own.rows])
        scale_bar(axes)
    ticks = np.round([min(low, -1), 0, max(high, 1) / 2, max(high, 1)]).clip(low, high)
    label = f"Distance from {plain(', '.join(map(region_label, values)), 60)} (µm)"
    sheet.colour_bar(scale, label, extend="both", ticks=ticks, format="{x:,.0f}")
    return sheet.figure


def _draw_border(ax: Axes, section: Section, distances: np.ndarray) -> None:
    from matplotlib.tri import Triangulation

    near = np.argsort(np.abs(distances), kind="stable")[:_SPOTS_FOR_BORDER]
    xy, distances = section.xy[near], distances[near]
    if distances.min() < 0 < distances.max() and np.linalg.matrix_rank(xy - xy[0]) == 2:
        mesh = Triangulation(*xy.T)
        corners = xy[mesh.triangles]
        # No line is drawn across a gap in the tissue.
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        mesh.set_mask(sides > 3 * np.median(sides))
        ax.tricontour(mesh, distances, levels=[0], colors=INK, linewidths=0.9)


def distance_profiles(
    results: Results, ax: Lent = None, *, feature: Names = None, structure: Names = None
) -> Figure:
    """Levels along the distance, with 95% bands. By default, of the programmes that change most."""
    panels = []
    structures = _structures(results, structure)
    for own in structures:
        tests = _tests(results, own)
        names = pick("feature", feature, list(tests["name"]), _PROFILES // min(len(structures), 2))
        panels += as_rows(tests.drop_duplicates("name").set_index("name", drop=False).loc[names])
    sheet = _charts(ax, len(panels), 4 if len(panels) > 2 else 2, 2.6)
    for axes, test in sheet.each(panels):
        profile = _profiles(results, test["structure"], [test["name"]])
        x, value, error = (
            profile.loc[profile["kind"] == test["kind"], ["distance_um", "value", "standard_error"]]
            .to_numpy()
            .T
        )
        colour = MUTED if not test["called"] else _HIGHER if test["effect"] > 0 else _LOWER
        axes.fill_between(x, value - 1.96 * error, value + 1.96 * error, color=colour, alpha=0.2, linewidth=0)
        axes.plot(x, value, "o-", color=colour, markersize=3)
        axes.axhline(0, color=MUTED, linewidth=0.6)
        left = min(axes.get_xlim()[0], 0)
        axes.axvspan(left, 0, color=FAINT, alpha=0.5, zorder=0, linewidth=0)
        title = programme_label(results, test["name"]) if test["kind"] == "programme" else test["name"]
        axes.set_title(wrapped(title, 28), size=9)
        axes.set_xlim(left=left)
        axes.set(xlabel=wrapped(f"µm from {region_label(test['structure'])}", 32), ylabel="log₂ over far")
        axes.annotate(
            f"adjusted p {test['adjusted_p']:.1g}",
            (1, 1),
            xycoords="axes fraction",
            size=7.5,
            ha="right",
            va="top",
            color=MUTED,
        )
    return sheet.figure


def _with_genes(results: Results, wanted: Names = None) -> dict[str, pd.Series]:
    """The leading genes of each structure that has any."""
    found = {own: _tests(results, own).query("kind == 'gene'") for own in _structures(results, wanted)}
    return {own: _leading(tests, _GENES)["name"] for own, tests in found.items() if tests["called"].any()}


def distance_genes(results: Results, ax: Lent = None, *, structure: Names = None) -> Figure:
    """A heat map of the genes that change most clearly, in the order of where they peak."""
    genes = _with_genes(results, structure)
    rows = max(map(len, genes.values()), default=1)
    sheet = _charts(ax, max(len(genes), 1), max(len(genes), 1), 1.4 + 0.15 * rows)
    if not genes:
        style.note(sheet.axes[0], "No gene changes significantly.")
    for axes, (name, leading) in sheet.each(genes.items()):
        profiles = _profiles(results, name, leading).query("kind == 'gene'")
        values = profiles.pivot(index="name", columns="distance_um", values="value")
        # A ring of few spots would often hold the peak by chance.
        sure = values - profiles.pivot(index="name", columns="distance_um", values="standard_error")
        weights = np.exp2(values).fillna(0)
        order = pd.DataFrame(
            {"peak": sure.idxmax(axis=1), "centre": weights @ values.columns / weights.sum(axis=1)}
        )
        values = values.loc[order.sort_values(["peak", "centre"]).index]
        limit = max(float(np.nanquantile(values.abs(), 0.98)), 0.25)
        mesh = axes.pcolormesh(values.to_numpy(), cmap=SCORE_COLOURS, norm=Normalize(-limit, limit))
        axes.axvline(np.sum(values.columns < 0), color=INK, linewidth=1)
        axes.set_xticks(np.arange(values.shape[1]) + 0.5, [f"{x:,.0f}" for x in values.columns], rotation=90)
        axes.set_yticks(np.arange(len(values)) + 0.5, list(map(plain, values.index)), size=7.5)
        axes.set(ylim=(len(values), 0), xlabel=wrapped(f"µm from {region_label(name)}", 40))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        sheet.figure.colorbar(mesh, ax=axes, label="log₂ over far", shrink=min(12 / rows, 1), extend="both")
    return sheet.figure


def quoted(results: Results) -> dict[str, Any]:
    found = []
    for name in _structures(results, None, MAX_PANELS):
        tests, compared = _tests(results, name), _tests(results, name, "distance_conditions")
        called = tests[tests["called"]]
        sections = results.table("distance_summary").query("structure == @name and unit == 'section'")
        found.append(
            {
                "name": region_label(name),
                "pieces": int(sections["pieces"].sum()),
                "sections": int((sections["pieces"] > 0).sum()),
                "patients": int(tests["patients"].fillna(0).to_numpy().max(initial=0)),
                "tested": tests["kind"].value_counts().to_dict(),
                "called": called["kind"].value_counts().to_dict(),
                "higher": _by_kind(called[called["effect"] > 0]),
                "lower": _by_kind(called[called["effect"] < 0]),
                "compared": int(compared["p"].notna().sum()),
                "untested": int(compared["p"].isna().sum()),
                "differing": as_rows(compared[compared["called"]].head(_QUOTED)),
            }
        )
    return {"structures": found, "tests_inside": results.source.state("distance").get("inside")}


def _by_kind(called: pd.DataFrame) -> dict[Any, Any]:
    return {kind: as_rows(own.head(_QUOTED)) for kind, own in called.groupby("kind")}


REPORT = Part(
    figures={
        "distance_map": Drawing(distance_map, "distance", has_rows("distance_summary"), "No section has it."),
        "distance_profiles": Drawing(
            distance_profiles,
            "distance",
            has_rows("distance_tests"),
            "Nothing was tested.",
            'feature="CXCL13"',
        ),
        "distance_genes": Drawing(distance_genes, "distance", _with_genes, "No gene changes significantly."),
    },
    listings={
        "distance_tests": Listing(
            "distance_tests",
            "structure kind name effect low high near_um reach_um patients adjusted_p",
            cap=3000,
            rows=lambda r: r.table("distance_tests").sort_values(["kind", "p"], ascending=[False, True]),
        ),
        "distance_conditions": Listing(
            "distance_conditions",
            "structure name condition_a condition_b effect low high patients_a patients_b adjusted_p",
            lambda r: r.table("distance_conditions").sort_values(["kind", "p"], ascending=[False, True]),
            cap=500,
        ),
        "distance_summary": Listing(
            "distance_summary", "structure unit name pieces spots area_um2 median_um2 largest_um2"
        ),
    },
    quoted=quoted,
)
