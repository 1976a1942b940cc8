"""One method on one simulated data set, under each way of choosing its penalties."""

import logging
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from svgmrf.estimator.fitting.elimination import log_determinant
from svgmrf.estimator.generator import Simulation, edge_scores, simulate_networks
from svgmrf.estimator.search import ElemQSearch
from svgmrf.experiments.methods import (
    METHODS,
    Elem,
    Estimate,
    Method,
    Point,
    minimise,
    refine,
    sparsity_path,
    start_of,
)
from svgmrf.experiments.profiles import Trial

COLUMNS = [
    *("selection", "status", "precision", "recall", "f1", "edges"),
    *("fit_seconds", "search_seconds", "grid_points", "constants"),
]
# The path ends here, in edges a gene; the truth has about one.
_DENSE = 3
_WARM_UP = {"n_regions": 3, "n_genes": 30, "n_modules": 1, "n_samples": 30, "seed": 0}


def run_trial(trial: Trial, *, time_cap: float) -> pd.DataFrame:
    """One row for each selection: `heldout` (Elem-q only), `ebic`, and `best`, which knows the truth.

    `status` is `ok`, `grid_edge` when the grid does not bracket the optimum, or `capped`, without scores,
    when a fit met the time cap. Times are CPU seconds; `fit_seconds` is one cold fit at the chosen point.
    """
    make = METHODS[trial.method]
    data = simulate_networks(**trial.size._asdict(), seed=trial.seed)
    # Compile and load everything before any clock runs.
    small = make(simulate_networks(**_WARM_UP), np.inf)
    small.fit(start_of(small.axes))

    rows = [_held_out_row(data, small.data, small.problem.q)] if isinstance(small, Elem) else []
    try:
        for row in _grid_rows(lambda: make(data, time_cap)):
            rows.append(row)
    except TimeoutError:
        finished = {row["selection"] for row in rows}
        rows += [{"selection": name, "status": "capped"} for name in ("ebic", "best") if name not in finished]
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.assign(method=trial.method, **trial.size._asdict(), seed=trial.seed, time_cap=time_cap)


def extended_bic(estimate: Estimate, correlations: np.ndarray, sizes: np.ndarray) -> float:
    """The paper's criterion with each edge counted once; infinite unless all are positive definite."""
    total = 0.0
    for precision, correlation, n in zip(estimate, correlations, sizes, strict=True):
        entries = precision.tocoo()
        misfit = entries.data @ correlation[entries.row, entries.col] - log_determinant(precision)
        edges = np.count_nonzero(entries.row < entries.col)
        total += n * misfit + edges * (np.log(n) + 4 * np.log(len(correlation)))
    return float(total)


def _grid_rows(cold_method: Callable[[], Method]) -> Iterator[dict[str, Any]]:
    method = cold_method()
    estimates: dict[Point, Estimate] = {}

    def estimate(point: Point) -> Estimate:
        if point not in estimates:
            estimates[point] = method.fit(point)
            logging.getLogger(__name__).info("Fitted grid point %d", len(estimates))
        return estimates[point]

    @cache
    def ebic(point: Point) -> float:
        return extended_bic(estimate(point), method.correlations, method.sizes)

    @cache
    def missed_f1(point: Point) -> float:
        return 1 - edge_scores(estimate(point), method.data.precisions).f1

    def row(selection: str, point: Point) -> dict[str, Any]:
        pairs = list(zip(method.axes, point, strict=True))
        return {
            "selection": selection,
            "status": "ok" if all(axis.brackets(value) for axis, value in pairs) else "grid_edge",
            **_accuracy(estimate(point), method.data),
            "fit_seconds": _timed(lambda: cold_method().fit(point))[1],
            "grid_points": len(estimates),
            "constants": ", ".join(f"{axis.name} {value:.3g}" for axis, value in pairs),
        }

    began = time.process_time()
    most_edges = _DENSE * len(method.sizes) * method.data.X.shape[1]
    path = sparsity_path(method.axes, lambda point: _edge_count(estimate(point)), most_edges)
    on_grid = minimise(method.axes, ebic, path)
    visited = list(estimates)
    chosen = refine(method.axes, ebic, on_grid)
    yield {"search_seconds": time.process_time() - began} | row("ebic", chosen)
    # F1 has several peaks along nu, so a method with that third axis climbs from the BIC's point too.
    starts = [visited, [on_grid]] if len(method.axes) > 2 else [visited]
    peak = min((minimise(method.axes, missed_f1, known) for known in starts), key=missed_f1)
    best = refine(method.axes, missed_f1, peak)
    yield row("best", min(best, *estimates, key=missed_f1))


def _held_out_row(data: Simulation, warm_up: Simulation, q: int) -> dict[str, Any]:
    ElemQSearch(q=q, n_jobs=1).fit(warm_up.X, warm_up.groups)
    search, seconds = _timed(lambda: ElemQSearch(q=q, n_jobs=1).fit(data.X, data.groups))
    model = search.chosen_model()
    return {
        "selection": "heldout",
        "status": "ok",
        **_accuracy(search.precisions_, data),
        "fit_seconds": _timed(lambda: model.fit(data.X, data.groups))[1],
        "search_seconds": seconds,
    }


def _accuracy(estimate: Estimate, data: Simulation) -> dict[str, float]:
    return {**edge_scores(estimate, data.precisions)._asdict(), "edges": _edge_count(estimate)}


def _edge_count(estimate: Estimate) -> int:
    return sum(matrix.nnz - int(np.count_nonzero(matrix.diagonal())) for matrix in estimate) // 2


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return work(), time.process_time() - began
