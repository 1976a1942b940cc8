"""Figure and text of the candidate regulators."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from svgmrf.report.declaration import MAX_PANELS, Drawing, Listing, Part, has_rows
from svgmrf.report.figures.sheet import Lent, Names, pick, row
from svgmrf.report.figures.style import INK, clipped, plain
from svgmrf.report.results import Results, programme_label

FACTORS_IN_A_ROW = 8


def regulators(results: Results, ax: Lent = None, *, programme: Names = None) -> Figure:
    """Each programme's best candidate regulators, shaded by their loadings."""
    table = results.table("regulators")
    known = [name for name in results.programmes.index if name in set(table["programme"])]
    shown = pick("programme", programme, known, 2 * MAX_PANELS)
    best = table[table["programme"].isin(shown)].groupby("programme").head(FACTORS_IN_A_ROW)
    x, y = best.groupby("programme").cumcount().to_numpy(), best["programme"].map(shown.index).to_numpy()
    loadings, scale = np.full((len(shown), FACTORS_IN_A_ROW), np.nan), Normalize(0, best["loading"].max())
    loadings[y, x] = best["loading"]

    def paint(axes: Axes) -> None:
        cells = np.ma.masked_invalid(loadings)
        mesh = axes.pcolormesh(cells, cmap=colormaps["Blues"], norm=scale, edgecolors="white", linewidth=2)
        for across, down, gene, loading in zip(x, y, best["gene"], best["loading"], strict=True):
            colour = "white" if scale(loading) > 0.6 else INK
            axes.text(
                across + 0.5, down + 0.5, plain(gene, 11), ha="center", va="center", size=8, color=colour
            )
        axes.set_yticks(
            np.arange(len(shown)) + 0.5, [clipped(programme_label(results, own), 40) for own in shown]
        )
        axes.set(xticks=[], ylim=(len(shown), 0))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.figure.colorbar(
            mesh, ax=axes, label="Loading", shrink=min(1, 10 / len(shown)), aspect=14, pad=0.02
        )

    return row(ax, max(0.4 + 0.27 * len(shown), 1.4), {"regulators": paint}).figure


REPORT = Part(
    figures={
        "regulators": Drawing(
            regulators,
            "regulators",
            has_rows("regulators"),
            "No transcription factor follows a programme.",
            'programme="P1"',
        )
    },
    listings={"regulators": Listing("regulators", "programme gene loading adjusted_p")},
    quoted=lambda results: {"regulators": results.table("regulators")["gene"].nunique()},
)
