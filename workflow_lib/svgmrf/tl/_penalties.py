"""The search for the penalties, in the shares that jobs take."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from svgmrf.annotated.networks import NetworkData
from svgmrf.estimator.search import ElemQSearch
from svgmrf.tables.region_pairs import pair_matrix

if TYPE_CHECKING:
    from anndata import AnnData


def score_threshold(
    data: NetworkData, weights: pd.DataFrame, search: dict[str, Any], c_nu: float, n_jobs: int | None
) -> pd.DataFrame:
    """The grid rows of one covariance threshold. `search` holds arguments of `ElemQSearch`."""
    model = _search(data, weights, search, n_jobs)
    return model.score_nu(data.values, data.regions, c_nu, data.positions, data.blocks)


def choose_penalties(
    adata: "AnnData",
    data: NetworkData,
    search: dict[str, Any],
    *,
    scored: Sequence[pd.DataFrame] = (),
    key: str = "networks",
    n_jobs: int | None,
) -> None:
    """Rows from `score_threshold` in `scored` save time, and do not change the result."""
    from svgmrf.annotated.step import Step

    step, weights = Step.after(adata, "selection", "weights", key)
    model = _search(data, weights.table("weights"), search, n_jobs)
    known = pd.concat(scored, ignore_index=True) if scored else None
    model.select(data.values, data.regions, data.positions, data.blocks, scored=known)
    chosen = {name: np.asarray(value).tolist() for name, value in model.chosen_model().get_params().items()}
    del chosen["n_jobs"]
    step.record.state["model"] = chosen
    step.add_table("selection", model.selection_)
    explained = model.selection_.loc[model.selection_["chosen"], "explained"].item()
    step.finish(
        model.warnings_, mu=model.mu_, gamma=model.gamma_, explained=None if pd.isna(explained) else explained
    )


def _search(
    data: NetworkData, weights: pd.DataFrame, search: dict[str, Any], n_jobs: int | None
) -> ElemQSearch:
    matrix = pair_matrix(weights, sorted(set(data.regions.tolist())), "weight")
    return ElemQSearch(**search, weights=matrix, n_jobs=n_jobs)
