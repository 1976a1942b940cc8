"""The estimators of a run, built from the files that rules pass on."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from svgmrf.estimator.model import ElemQ
from svgmrf.estimator.search import ElemQSearch
from svgmrf.tables import read_table
from svgmrf.tables.region_pairs import pair_matrix
from svgmrf.workflow.store import NetworkData


def build_search(settings: dict[str, Any], weights_path: str, data: NetworkData, threads: int) -> ElemQSearch:
    weights = pair_matrix(read_table(weights_path), sorted(set(data.regions)), "weight")
    return ElemQSearch(**settings, weights=weights, n_jobs=threads)


def save_chosen_model(search: ElemQSearch, path: str) -> None:
    chosen = {name: np.asarray(value).tolist() for name, value in search.chosen_model().get_params().items()}
    del chosen["n_jobs"]
    Path(path).write_text(json.dumps(chosen), encoding="utf-8")


def load_chosen_model(path: str, threads: int) -> ElemQ:
    return ElemQ(**json.loads(Path(path).read_text(encoding="utf-8")), n_jobs=threads)
