"""The trials of a profile as one table, its means over seeds, and those as Markdown and as figures."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from svgmrf.experiments.profiles import VARIED, Profile, Size

SELECTIONS = {"heldout": "held-out search", "ebic": "extended BIC", "best": "best grid point"}
_KEYS = ["experiment", *Size._fields, "method", "selection"]
_MEASURES = ["precision", "recall", "f1", "fit_seconds", "search_seconds"]
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_LOOKS: dict[str, dict[str, Any]] = {
    "Elem-1": {"color": "#0072B2", "marker": "o"},
    "Elem-2": {"color": "#56B4E9", "marker": "s"},
    "FASJEM": {"color": "#009E73", "marker": "D"},
    "FGL": {"color": "#D55E00", "marker": "v"},
    "GGLasso": {"color": "#CC79A7", "marker": "P"},
}
_X_LABELS = {"n_samples": "Samples in a region, n", "n_genes": "Genes, d", "n_regions": "Regions, K"}
_ACCURACY = {"precision": "Precision", "recall": "Recall", "f1": "F1"}


def gather(trials: Iterable[pd.DataFrame], profile: Profile) -> pd.DataFrame:
    """One row for each experiment, size, method, selection and seed."""
    design = pd.DataFrame(
        {"experiment": experiment, **size._asdict()}
        for experiment, sizes in profile.sizes.items()
        for size in sizes
    )
    table = design.merge(pd.concat(trials), on=list(Size._fields))
    return table[[*_KEYS, "seed", *table.columns.drop([*_KEYS, "seed"])]]


def mean_over_seeds(table: pd.DataFrame) -> pd.DataFrame:
    """One capped seed blanks the mean, which would otherwise cover the easy seeds only."""
    flagged = table.assign(capped=table["status"] == "capped", grid_edge=table["status"] == "grid_edge")
    rules = dict.fromkeys(_MEASURES, "mean") | dict.fromkeys(["capped", "grid_edge", "time_cap"], "max")
    means = flagged.groupby(_KEYS, sort=False, as_index=False).agg(rules)
    means.loc[means["capped"], _MEASURES] = np.nan
    return means


def markdown(means: pd.DataFrame) -> str:
    lines = []
    for experiment, rows in means.groupby("experiment"):
        lines += [
            f"### {title(experiment, rows)}\n",
            "| K | d | n | Method | F1, held-out | F1, extended BIC | F1, best point "
            "| One fit (s) | Held-out search (s) | BIC search (s) |",
            "|---" * 10 + "|",
        ]
        for (k, d, _, n, method), part in rows.groupby([*Size._fields, "method"], sort=False):
            part = part.set_index("selection")
            cells = [_cell(part, selection, "f1") for selection in SELECTIONS]
            cells.append(_cell(part, "best", "fit_seconds"))
            cells += [_cell(part, selection, "search_seconds") for selection in ("heldout", "ebic")]
            lines.append("| " + " | ".join(map(str, [k, d, n, method, *cells])) + " |")
        lines.append("")
    lines.append("Times are CPU seconds on one thread. One fit is a cold fit at the best grid point.")
    if means["grid_edge"].any():
        lines.append("† The optimum lay on the edge of the grid.")
    return "\n".join(lines) + "\n"


def title(experiment: int, rows: pd.DataFrame) -> str:
    symbols = {"n_regions": "K", "n_genes": "d", "n_samples": "n"}
    fixed = [
        f"{symbol} = {rows[column].iloc[0]}"
        for column, symbol in symbols.items()
        if column != VARIED[experiment] and rows[column].nunique() == 1
    ]
    return f"Experiment {experiment}: varying {symbols[VARIED[experiment]]} ({', '.join(fixed)})"


def _cell(by_selection: pd.DataFrame, selection: str, measure: str) -> str:
    if selection not in by_selection.index:
        return ""
    row = by_selection.loc[selection]
    if row["capped"]:
        return f"capped at {row['time_cap']:g} s"
    if measure == "f1":
        return f"{row['f1']:.3f}" + ("†" if row["grid_edge"] else "")
    return f"{row[measure]:.3g}"


def draw_experiment(means: pd.DataFrame, experiment: int) -> Figure:
    """Above, penalties chosen from the data; below, the best grid point, which needs the truth."""
    rows, varied = means[means["experiment"] == experiment], VARIED[experiment]
    figure = Figure(figsize=(12, 6.8), layout="constrained")
    figure.suptitle(title(experiment, rows), fontweight="bold")
    upper, lower = figure.subplots(2, 4, sharex=True)
    for panels, part, heading, time in (
        (
            upper,
            rows[rows["selection"] != "best"],
            "Chosen from the data",
            {"search_seconds": "Whole search"},
        ),
        (lower, rows[rows["selection"] == "best"], "Best grid point", {"fit_seconds": "One fit"}),
    ):
        panels[0].set_ylabel(heading)
        for axes, (measure, label) in zip(panels, (_ACCURACY | time).items(), strict=True):
            _draw_lines(axes, part, varied, measure)
            if measure in _ACCURACY:
                axes.set(title=label, ylim=(-0.03, 1.03))
            else:
                axes.set(title=f"{label} (CPU s)", yscale="log")
                axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
                axes.yaxis.set_major_formatter("{x:g}")
                axes.yaxis.set_minor_locator(NullLocator())
    # The cap is on one fit, and says nothing of how long a whole search would take.
    caps = _mark_caps(lower[-1], rows[rows["capped"] & (rows["selection"] == "best")], varied)
    ticks = sorted(rows[varied].unique())
    for axes in lower:
        axes.set(xscale="log", xlabel=_X_LABELS[varied])
        axes.set_xticks(ticks, [str(tick) for tick in ticks], rotation=45)
        axes.set_xticks([], minor=True)
    figure.legend(handles=[*upper[-1].lines, *caps], loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_lines(axes: Axes, rows: pd.DataFrame, varied: str, measure: str) -> None:
    for (method, selection), line in rows.sort_values(varied).groupby(["method", "selection"]):
        axes.plot(
            line[varied],
            line[measure],
            label=f"{method}, {SELECTIONS[selection]}",
            linestyle="--" if selection == "heldout" else "-",
            fillstyle="none" if selection == "heldout" else "full",
            markersize=5,
            **_LOOKS[method],
        )
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)


def _mark_caps(axes: Axes, capped: pd.DataFrame, varied: str) -> list[Line2D]:
    """Each method has its own kind of cross, since two may be stopped at the same point."""
    marks = []
    for cross, (method, rows) in zip(cycle("x+"), capped.groupby("method")):
        label = f"{method}, stopped by the cap on one fit"
        marks += axes.plot(rows[varied], rows["time_cap"], cross, color=_LOOKS[method]["color"], label=label)
    return marks
