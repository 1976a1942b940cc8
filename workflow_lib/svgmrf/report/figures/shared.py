"""What the patients share."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svgmrf.report.catalogue import MAX_PANELS, SHARED_PAIRS
from svgmrf.report.figures import style
from svgmrf.report.figures.patients import CONDITION_COLOURS, name_patients
from svgmrf.report.figures.sheet import Lent, Names, row
from svgmrf.report.figures.style import FAINT, clipped, dot
from svgmrf.report.patient_findings import (
    found_patients,
    patient_units,
)
from svgmrf.report.programme_findings import programme_label
from svgmrf.report.results import Results
from svgmrf.tissue.spots import display_order


def shared(results: Results, ax: Lent = None, *, panel: Names = None) -> Figure:
    """In which patients each programme and pair is found. The panels are `programmes` and `pairs`."""
    everyone = display_order(patient_units(results)["patient"])
    programmes = results.table("shared_programmes").sort_values("found_in", ascending=False, kind="stable")
    pairs = results.table("shared_pairs").sort_values("found_in", ascending=False, kind="stable")
    programmes, pairs = programmes.head(MAX_PANELS), pairs.head(SHARED_PAIRS)
    names = {
        "programmes": [programme_label(results, name) for name in programmes["programme"]],
        "pairs": [f"{a} – {b}" for a, b in zip(pairs["gene_a"], pairs["gene_b"], strict=True)],
    }

    def draw(axes: Axes, name: str, rows: pd.DataFrame) -> None:
        found = np.array([found_patients(listed, everyone) for listed in rows["found_patients"]])
        y, x = np.indices(found.shape).reshape(2, -1)
        size = min(55, (170 / len(everyone)) ** 2)
        axes.scatter(x, y, s=size, c=np.where(found.ravel(), CONDITION_COLOURS[0], FAINT), linewidths=0)
        counts = zip(names[name], rows["found_in"], rows["patients"], strict=True)
        axes.set_yticks(
            range(len(rows)), [f"{clipped(label, 28)}  {n}/{of}" for label, n, of in counts], size=8
        )
        axes.set(
            ylim=(len(rows) - 0.4, -0.6), title="Programmes" if name == "programmes" else "Coupled pairs"
        )
        name_patients(axes, everyone, 24)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)

    tables = {name: rows for name, rows in (("programmes", programmes), ("pairs", pairs)) if len(rows)}
    painters = {name: lambda axes, name=name: draw(axes, name, tables[name]) for name in tables}
    width = min(style.WIDTH, len(tables) * (3.2 + 0.3 * len(everyone)))
    sheet = row(ax, 1.4 + 0.21 * max(map(len, tables.values())), painters, panel, width=width)
    sheet.legend([(dot(CONDITION_COLOURS[0]), "Found"), (dot(FAINT), "Not found, or not measurable")])
    return sheet.figure
