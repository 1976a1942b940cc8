"""Figure and text of the candidate regulators."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from svgmrf.report.declaration import MAX_PANELS, Drawing, Listing, Part, has_rows
from svgmrf.report.figures.sheet import Lent, Names, pick, row
from svgmrf.report.figures.style import INK, plain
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
            np.arange(len(shown)) + 0.5, [plain(programme_label(results, own), 80) for own in shown]
        )
        axes.set(xticks=[], ylim=(len(shown), 0))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.figure.colorbar(
            mesh, ax=axes, label="Loading", shrink=min(1, 10 / len(shown)), aspect=14, pad=0.02
        )

    return row(ax, max(0.4 + 0.27 * len(shown), 1.4), {"regulators": paint}).figure


def quoted(results: Results) -> dict[str, Any]:
    """`drivers` has each programme's factors by their evidence: both kinds, targets only, and RNA only."""
    following, targets, drivers = results.table("regulators"), results.table("targets"), []
    for name, programme in results.programmes.iterrows():
        by_rna = following.loc[following["programme"] == name, "gene"].tolist()
        by_targets = targets.loc[targets["programme"] == name, "factor"].tolist()
        if (by_rna or by_targets) and programme["flag"] not in ("technical", "spillover"):
            kinds = {
                "both": [factor for factor in by_targets if factor in by_rna],
                "targets": [factor for factor in by_targets if factor not in by_rna],
                "rna": [factor for factor in by_rna if factor not in by_targets],
            }
            drivers.append({**programme, **kinds})
    drivers.sort(key=lambda own: (not own["stable"], not own["both"], not own["label"], not own["targets"]))
    return {"regulators": following["gene"].nunique(), "drivers": drivers}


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
    listings={
        "regulators": Listing("regulators", "programme gene loading adjusted_p"),
        "targets": Listing(
            "targets",
            "programme factor follows targets expected adjusted_p",
            lambda r: r.table("targets").sort_values("follows", ascending=False, kind="stable"),
        ),
    },
    quoted=quoted,
)
