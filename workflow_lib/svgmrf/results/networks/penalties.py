"""The search for the penalties."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.networks import NetworkData
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.estimator.search import ElemQSearch
from svgmrf.tables.region_pairs import pair_matrix


@stage
def choose_penalties(
    adata: AnnData,
    data: NetworkData,
    *,
    q: int = setting("network.q"),
    selection: str = setting("network.selection"),
    mu: float | None = setting("network.mu"),
    gamma: float | None = setting("network.gamma"),
    nu: float | None = setting("network.nu"),
    sign_screen: bool | None = setting("network.sign_screen"),
    penalize_diagonal: bool = setting("network.penalize_diagonal"),
    only_c_nu: float | None = None,
    scored: Sequence[pd.DataFrame] = (),
    key: str | None = None,
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
) -> pd.DataFrame | None:
    """Choose the penalties that are not given, after `region_weights`: one part of `sv.tl.networks`.

    Parameters
    ----------
    only_c_nu
        Choose nothing, but score the grid at this one constant of the covariance threshold.
    scored
        What calls with `only_c_nu` returned. It saves time, and does not change the result.

    Returns
    -------
    Adds the table of `sv.get.selection`. With `only_c_nu`, returns the rows that it scored instead.
    """
    step, weights = Step.after(adata, "selection", "weights", key)
    step.take(data.origin, "data", "network_data")
    model = ElemQSearch(
        criterion=selection,
        q=q,
        mu=mu,
        gamma=gamma,
        nu=nu,
        sign_screen=sign_screen,
        penalize_diagonal=penalize_diagonal,
        weights=pair_matrix(weights.table("weights"), sorted(set(data.regions.tolist())), "weight"),
        random_state=random_state,
        n_jobs=n_jobs,
    )
    if only_c_nu is not None:
        return model.score_nu(data.values, data.regions, only_c_nu, data.positions, data.blocks)
    known = pd.concat(scored, ignore_index=True) if scored else None
    model.select(data.values, data.regions, data.positions, data.blocks, scored=known)
    chosen = {name: np.asarray(value).tolist() for name, value in model.chosen_model().get_params().items()}
    del chosen["n_jobs"]
    step.record.state["model"] = chosen
    step.add_table("selection", model.selection_.assign(kind=""))
    explained = model.selection_.loc[model.selection_["chosen"], "explained"].item()
    step.finish(
        model.warnings_, mu=model.mu_, gamma=model.gamma_, explained=None if pd.isna(explained) else explained
    )
    return None
