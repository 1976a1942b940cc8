"""The paper's figures: precision, recall, F1 and time against n, d or K."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from svgmrf.experiments.profiles import VARIED
from svgmrf.experiments.summary import SELECTIONS, title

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


def draw_experiment(means: pd.DataFrame, experiment: int) -> Figure:
    """Above, penalties chosen from the data; below, the best grid point, which needs the truth."""
    rows, varied = means[means["experiment"] == experiment], VARIED[experiment]
    figure = Figure(figsize=(12, 6.4))
    figure.subplots_adjust(left=0.05, right=0.99, top=0.89, bottom=0.17, wspace=0.27, hspace=0.2)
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
                _mark_caps(axes, part[part["capped"]], varied)
    ticks = sorted(rows[varied].unique())
    for axes in lower:
        axes.set(xscale="log", xlabel=_X_LABELS[varied])
        axes.set_xticks(ticks, [str(tick) for tick in ticks])
        axes.set_xticks([], minor=True)
    figure.legend(*upper[-1].get_legend_handles_labels(), loc="lower center", ncols=4, frameon=False)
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


def _mark_caps(axes: Axes, capped: pd.DataFrame, varied: str) -> None:
    for method, rows in capped.groupby("method"):
        label = f"{method}, stopped by the cap on one fit"
        axes.plot(rows[varied], rows["time_cap"], "x", color=_LOOKS[method]["color"], label=label)
