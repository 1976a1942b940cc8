"""The trials of a profile as one table, its means over seeds, and those as Markdown."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from svgmrf.experiments.profiles import VARIED, Profile, Size

SELECTIONS = {"heldout": "held-out search", "ebic": "extended BIC", "best": "best grid point"}
_KEYS = ["experiment", *Size._fields, "method", "selection"]
_MEASURES = ["precision", "recall", "f1", "fit_seconds", "search_seconds"]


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
