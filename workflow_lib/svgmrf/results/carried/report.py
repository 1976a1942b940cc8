"""Figures and text of the carried programmes."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from svgmrf.report.canvas import score_range, score_scale
from svgmrf.report.declaration import MAX_PANELS, Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, pick, single
from svgmrf.report.figures.style import FAINT, INK, MUTED, dot, inches
from svgmrf.report.figures.tissue_panels import map_grid, picked_sections, show
from svgmrf.report.results import Results, programme_label
from svgmrf.results.carried.judgement import KEPT_RATIO, LOST_RATIO, STATUSES, USUAL_COHERENCE
from svgmrf.results.carried.judgement import LEAST_KEPT as LEAST_KEPT
from svgmrf.results.carried.judgement import MOST_IF_LOST as MOST_IF_LOST
from svgmrf.tables.declaration import text

_COLOURS = dict(zip(STATUSES, ("#0b6e99", "#e6a63c", "#a8322d", "#c9ced4"), strict=True))
_MARKERS = dict(zip(STATUSES, "oDXs", strict=True))
_MOST_ROWS = 2 * MAX_PANELS
_LONGEST_AXIS = 2  # ratios beyond it say no more


def ordered(results: Results) -> pd.DataFrame:
    """By id, with a `title`. The best kept come first."""
    table = results.table("carried").set_index("programme", drop=False).rename_axis(None)
    called = table["label"].where(table["label"] != "", table["name"])
    table["title"] = table["programme"].where(called == table["programme"], table["programme"] + " " + called)
    # This tissue's own programmes have such ids too.
    table["title"] = table["title"].mask(
        table["programme"].str.fullmatch(r"P\d+"), "Carried " + table["title"]
    )
    table["rank"] = table["status"].map(STATUSES.index)
    return table.sort_values(["rank", "coherence"], ascending=[True, False], kind="stable")


def _titled(name: str) -> Callable[[Results], pd.DataFrame]:
    return lambda results: results.table(name).join(ordered(results)["title"], on="programme")


def _picked(results: Results, programme: Names) -> pd.DataFrame:
    table = ordered(results)
    return table.loc[pick("programme", programme, list(table.index), _MOST_ROWS)]


def status(results: Results, ax: Lent = None, *, programme: Names = None) -> Figure:
    """Each carried programme's coherence here over that at home, with its interval and its status."""
    table = _picked(results, programme)
    has_home = table["coherence_ratio"].notna().any()
    unit = 1 if has_home else USUAL_COHERENCE
    values = table["coherence_ratio"].fillna(table["coherence"] / USUAL_COHERENCE) * unit
    table = table.assign(value=values.where(table["status"] != "unmeasured"))
    table = table.sort_values(["rank", "value"], ascending=[True, False], kind="stable")
    sheet = single(ax, 1.5 + 0.3 * len(table))
    (axes,) = sheet.axes
    left, right = -0.1 * unit, min(max(np.nan_to_num(table["value"]).max() + 0.15, 1.2 * unit), _LONGEST_AXIS)
    axes.axvspan(LOST_RATIO * unit, KEPT_RATIO * unit, color=FAINT, linewidth=0)
    axes.axvline(unit, color=MUTED, linewidth=0.8, linestyle=":")
    for line, row in enumerate(as_rows(table)):
        colour = _COLOURS[row["status"]]
        if row["status"] == "unmeasured":
            axes.text(
                left + 0.01,
                line,
                f"unmeasured: {row['reason']}",
                color=MUTED,
                size=8,
                va="center",
                backgroundcolor="white",
            )
            continue
        axes.hlines(line, row["ratio_low"], row["ratio_high"], color=colour, linewidth=1.5)
        place = np.clip(row["value"], left, right)
        axes.scatter(place, line, c=colour, marker=_MARKERS[row["status"]], s=36, zorder=3, clip_on=False)
    axes.set_yticks(range(len(table)), [style.wrapped(title, 44) for title in table["title"]])
    axes.set(xlim=(left, right), ylim=(len(table) - 0.4, -0.6))
    axes.set_xlabel("Coherence here, over coherence at home" if has_home else "Coherence here")
    notes = [
        f"{row['genes_found']} of {row['n_genes']} genes"
        + (f" · matches {programme_label(results, row['match'])}" if row["match"] else "")
        for row in as_rows(table)
    ]
    beside = axes.secondary_yaxis("right")
    beside.set_yticks(range(len(table)), [style.wrapped(note, 60) for note in notes], size=8, color=MUTED)
    beside.spines[:].set_visible(False)
    for axis in (axes, beside):
        axis.tick_params(axis="y", length=0)
    sheet.legend([(dot(_COLOURS[name], marker=_MARKERS[name]), name) for name in STATUSES[:-1]])
    return sheet.figure


def _mapped(results: Results) -> pd.DataFrame:
    """The scores of the report's spots, for the programmes that have any."""
    scores = results.source.by_spot("carried_scores")
    return pd.DataFrame() if scores is None else scores.iloc[results.tissue.rows].dropna(axis=1, how="all")


def maps(results: Results, ax: Lent = None, *, programme: Names = None, section: Names = None) -> Figure:
    """Each carried programme's score on the tissue, the best kept first."""
    scores, table = _mapped(results), ordered(results)
    names = pick("programme", programme, [name for name in table.index if name in scores], MAX_PANELS)
    sheet, canvas = map_grid(ax, len(names), picked_sections(results, section), footer=0.65, title=0.62)
    for axes, row in sheet.each(as_rows(table.loc[names])):
        values, letters = canvas.means(scores[row["programme"]].to_numpy()), inches(axes)[0] * 11.4
        limit = score_range(values)
        about = f"{row['status']} · {row['genes_found']} of {row['n_genes']} genes · ×{2**limit:.1f}"
        style.heading(axes, style.wrapped(row["title"], int(letters)), about, color=MUTED)
        show(axes, canvas, canvas.heat(values, score_scale(limit)), names=axes is sheet.axes[0])
    bar = sheet.colour_bar(score_scale(1), "log fold over the tissue's mean, in units of each map's fold")
    bar.set_ticks([-1, 0, 1], labels=["−1", "0", "1"])
    return sheet.figure


def by_patient(results: Results, ax: Lent = None, *, programme: Names = None) -> Figure:
    """Each carried programme's status in each patient, those that most patients share first."""
    table = _picked(results, programme).sort_values("kept_in", ascending=False, kind="stable")
    rows = results.table("carried_by_patient")
    patients = list(dict.fromkeys(rows["patient"]))[:_MOST_ROWS]
    cells = rows.pivot(index="programme", columns="patient", values="status").loc[table.index, patients]
    sheet = single(ax, 1.6 + 0.3 * len(table), min(style.WIDTH, 4.8 + 0.4 * len(patients)))
    (axes,) = sheet.axes
    codes, colours = cells.map(STATUSES.index).to_numpy(int), ListedColormap(list(_COLOURS.values()))
    axes.pcolormesh(codes, cmap=colours, vmin=-0.5, vmax=len(STATUSES) - 0.5, edgecolors="white")
    for (line, column), code in np.ndenumerate(codes):
        ink = "white" if STATUSES[code] in ("kept", "lost") else INK
        axes.text(column + 0.5, line + 0.5, STATUSES[code][0], color=ink, size=7, ha="center", va="center")
    names = [style.plain(patient, 16) for patient in patients]
    style.name_columns(axes, np.arange(len(names)) + 0.5, names, turned=max(map(len, names)) > 3)
    axes.set_yticks(np.arange(len(table)) + 0.5, [style.wrapped(title, 44) for title in table["title"]])
    axes.set(xlabel="Patient", ylim=(len(table), 0))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    sheet.legend([(dot(colour, marker="s"), name) for name, colour in _COLOURS.items()])
    return sheet.figure


def quoted(results: Results) -> dict[str, Any]:
    table, tests = ordered(results), results.table("carried_tests").dropna(subset="p")
    n_patients = results.table("carried_by_patient")["patient"].nunique()
    differences = tests[tests["adjusted_p"] < results.config["patients"]["alpha"]]
    return {
        "carried": {name: table.loc[table["status"] == name, "title"].tolist() for name in STATUSES},
        "carried_have_home": bool(table["coherence_ratio"].notna().any()),
        "carried_without_home": bool(table["reason"].str.startswith("no home").any()),
        "carried_patients": n_patients,
        "carried_in_all": table.loc[table["kept_in"] == n_patients, "title"].tolist(),
        "carried_tests": len(tests),
        "carried_differences": as_rows(
            differences.assign(title=differences["programme"].map(table["title"]))
        ),
    }


_JUDGED = "genes_found coherence coherence_ratio ratio_low ratio_high status"
_TITLE = {"title": text("", "Carried programme")}
REPORT = Part(
    figures={
        "carried": Drawing(status, "carry", has_rows("carried"), example='programme=["P1", "P4"]'),
        "carried_maps": Drawing(
            maps,
            "carry",
            lambda results: _mapped(results).shape[1],
            "No carried programme has genes enough here.",
            'programme="P1"',
        ),
        "carried_by_patient": Drawing(
            by_patient,
            "carry",
            lambda results: results.table("carried_by_patient")["patient"].nunique() > 1,
            "There are not several patients.",
        ),
    },
    listings={
        "carried": Listing(
            "carried", f"title {_JUDGED} match kept_in patients reason", ordered, further=_TITLE
        ),
        "carried_by_patient": Listing(
            "carried_by_patient",
            f"title patient {_JUDGED} reason",
            _titled("carried_by_patient"),
            further=_TITLE,
        ),
        "carried_tests": Listing(
            "carried_tests",
            "title measure condition_a condition_b effect adjusted_p untested",
            _titled("carried_tests"),
            further=_TITLE,
        ),
    },
    quoted=quoted,
)
