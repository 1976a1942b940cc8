"""The table of grid points: which one wins, and what the user should know about it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from svgmrf.estimator.tuning import grid

_COLUMNS = {
    "c_mu": float,
    "c_gamma": float,
    "c_nu": float,
    "sign_screen": bool,
    "mu": float,
    "gamma": float,
    "score": float,
    "explained": float,
    "edges": int,
}


def grid_rows(rows: Sequence[tuple[float, ...]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(_COLUMNS)).astype(_COLUMNS)


def choose(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort the rows and mark the lowest score. Ties go to fewer edges, then to less fusion."""
    table = rows[list(_COLUMNS)].sort_values(["c_nu", "sign_screen", "c_gamma", "c_mu"], ignore_index=True)
    # Equal networks can differ in the last digits of their scores.
    order = np.lexsort(
        (-table["c_mu"], -table["c_nu"], table["c_gamma"], table["edges"], table["score"].round(6))
    )
    return table.assign(chosen=table.index == order[0])


def selection_warnings(table: pd.DataFrame, searched: Sequence[str], highest_c_nu: float) -> list[str]:
    best = table[table["chosen"]].iloc[0]
    if not searched:
        return []
    if not np.isfinite(best["score"]):
        return [
            "No grid point gave positive definite networks, so the extended BIC could not rank them and "
            "the sparsest was taken. Select by held-out fit, or let the search choose every penalty."
        ]
    if best["edges"] == 0:
        return ["No network scored better than an empty one: these data support no edges at these settings."]
    same_nu = table[(table["c_nu"] == best["c_nu"]) & (table["sign_screen"] == best["sign_screen"])]
    path = same_nu[same_nu["c_gamma"] == best["c_gamma"]]
    n_fusions = same_nu["c_gamma"].nunique()
    at_limit = {
        "mu": best["c_mu"] == path["c_mu"].min(),
        "gamma": n_fusions > 1 and best["c_gamma"] == same_nu["c_gamma"].max() and _still_gaining(same_nu),
        "nu": best["c_nu"] == highest_c_nu,
    }
    return [
        f"The best {name} (constant {best[f'c_{name}']:.3g}) is at the limit of the search, "
        f"so a better one may lie beyond it. Set {name} to try one."
        for name in searched
        if at_limit[name]
    ]


def _still_gaining(same_nu: pd.DataFrame) -> bool:
    before, last = same_nu.groupby("c_gamma")["score"].min().iloc[-2:]
    return bool(last < before - grid.WORTHWHILE_GAIN)
