"""The estimator's speed, as ratios within one run. Run it on a quiet machine.

The floor is dense covariance plus Cholesky inversion of the same K matrices, on all BLAS threads.
"""

import argparse
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import eigsh

from benchmarks.common import data_argument, markdown_table, tissue_matrix
from svgmrf import ElemQ, ElemQSearch, simulate_networks
from svgmrf.estimator.fitting.backward import Standardised, soft_threshold
from svgmrf.estimator.fitting.floor import low_eigenpairs
from svgmrf.estimator.fitting.fuse_cvxpy import fuse_with_cvxpy
from svgmrf.estimator.fitting.solver import fuse, rates
from svgmrf.estimator.numerics.threads import single_threaded_blas
from svgmrf.experiments.peers import fit_gglasso

Row = dict[str, Any]


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def row(work: str, taken: float, figure: str) -> Row:
    return {"Work": work, "Seconds": taken, "Figure": figure}


def floor(X: np.ndarray, groups: np.ndarray) -> None:
    for label in np.unique(groups):
        samples = X[groups == label].astype(np.float64, copy=False)
        covariance = blas.dsyrk(1 / len(samples), samples.T)
        covariance[np.diag_indices_from(covariance)] += 1  # singular otherwise, as n < d
        factor, status = lapack.dpotrf(covariance, overwrite_a=True, clean=False)
        if status or lapack.dpotri(factor, overwrite_c=True)[1]:
            raise ArithmeticError("The floor's inversion failed.")


def against_floor(work: str, taken: float, floor_seconds: float) -> Row:
    ratio = taken / floor_seconds
    return row(work, taken, f"{ratio:.2f} × the floor (target: 1.2)")


def against_gglasso(timings: dict[str, float], X: np.ndarray, groups: np.ndarray, cap: float) -> list[Row]:
    labels, sizes = np.unique(groups, return_counts=True)
    with np.errstate(invalid="ignore"):  # constant genes
        correlations = np.nan_to_num([np.corrcoef(X[groups == label].T) for label in labels])
    correlations[:, range(X.shape[1]), range(X.shape[1])] = 1
    rate = rates(X.shape[1], sizes).mean()
    peer = fit_gglasso(correlations, lambda1=rate, lambda2=rate, time_cap=cap)
    bound, state = ("over ", "stopped unconverged at") if peer.capped else ("", "converged in")
    return [
        row(
            work,
            taken,
            f"{bound}{peer.seconds / taken:.1f} × as fast as one GGLasso fit ({state} {peer.seconds:.0f} s)",
        )
        for work, taken in timings.items()
    ]


def simulated_fits() -> list[Row]:
    data = simulate_networks(n_regions=5, n_genes=1000, n_modules=10, n_samples=500, seed=0)
    timings = {}
    for q in (1, 2):
        model = ElemQSearch(q=q).select(data.X, data.groups).chosen_model()
        timings[f"One fit, K = 5, d = 1,000, n = 500, q = {q}"] = seconds(
            partial(model.fit, data.X, data.groups), 5
        )
    floor_seconds = seconds(partial(floor, data.X, data.groups), 5)
    rows = [against_floor(work, taken, floor_seconds) for work, taken in timings.items()]
    return rows + against_gglasso(timings, data.X, data.groups, cap=30)


def tissue_fits() -> list[Row]:
    X, groups, positions = tissue_matrix(data_argument() / "breast", 2500)
    search = ElemQSearch()
    searching = seconds(lambda: search.fit(X, groups, positions), 1)
    fitting = seconds(partial(search.chosen_model().fit, X, groups))
    work = f"One fit, breast tumour, 2,500 genes, 5 regions ({search.floored_.sum()} eigenvalues floored)"
    return [
        against_floor(work, fitting, seconds(partial(floor, X, groups))),
        *against_gglasso({"The whole search on that tumour": searching}, X, groups, cap=2 * searching),
    ]


def against_arpack(work: str, X: np.ndarray, groups: np.ndarray, c_nu: float) -> Row:
    """SciPy must be told how many eigenpairs to find, so it is timed with that number known and searched."""
    ours = told = searched = 0.0
    for label in np.unique(groups):
        rows = np.flatnonzero(groups == label)
        scale, nu = np.full(X.shape[1], len(rows) ** -0.5), c_nu * float(rates(X.shape[1], len(rows)))
        lower = soft_threshold(Standardised(X, rows).moments(rows)[0], 0 * scale, scale, nu)
        matrix = (lower + lower.T + sparse.eye_array(X.shape[1])).tocsr()
        lowest = partial(
            eigsh, matrix, which="SA", tol=1e-10, v0=np.random.default_rng(0).normal(size=len(scale))
        )
        with single_threaded_blas():
            needed = len(low_eigenpairs(lower, 0.2, 1e-10)[0]) + 1
            ours += seconds(partial(low_eigenpairs, lower, 0.2, 1e-10))
            told += seconds(partial(lowest, k=needed))
            searched += sum(
                seconds(partial(lowest, k=8 << step)) for step in range(((needed - 1) // 8).bit_length() + 1)
            )
    figure = (
        f"{searched / ours:.1f} × as fast as SciPy's eigsh; {told / ours:.1f} × if that is told their number"
    )
    return row(f"The eigenpairs under the floor, {work}", ours, figure)


def eigenpairs() -> list[Row]:
    data = simulate_networks(n_regions=5, n_genes=1000, n_modules=10, n_samples=500, seed=0)
    X, groups, _ = tissue_matrix(data_argument() / "breast", 2500)
    return [
        against_arpack("K = 5, d = 1,000", data.X, data.groups, 1),
        against_arpack("breast", X, groups, 1.5),
    ]


def random_weights(n_groups: int) -> np.ndarray:
    lower = np.tril(np.random.default_rng(0).uniform(0.1, 1, (n_groups, n_groups)), -1)
    return lower + lower.T


def pair_solver(q: int) -> Row:
    """Per pair, on one thread, with no pair screened out. cvxpy gets one pair a problem."""
    values, weights = np.random.default_rng(0).normal(size=(200_000, 5)), random_weights(5)
    ours = seconds(lambda: fuse(values, weights, mu=0.5, gamma=0.3, q=q))
    theirs = seconds(lambda: [fuse_with_cvxpy(pair[None], weights, 0.5, 0.3, q) for pair in values[:100]], 2)
    ratio = (theirs / 100) / (ours / len(values))
    return row(f"200,000 pairs, K = 5, q = {q}", ours, f"{ratio:,.0f} × cvxpy")


def growth_in_groups(n_groups: int) -> Row:
    data = simulate_networks(n_regions=n_groups, n_genes=500, n_modules=10, n_samples=250, seed=0)
    rate = float(rates(500, 250))
    result: Row = {"K": n_groups}
    for name, weights in (("equal", None), ("unequal", random_weights(n_groups))):
        for q in (1, 2):
            model = ElemQ(q=q, mu=2 * rate, gamma=rate / (n_groups - 1), nu=rate, weights=weights)
            taken = seconds(partial(model.fit, data.X, data.groups))
            result[f"ms a region, q = {q}, {name} weights"] = 1000 * taken / n_groups
    return result


def large_fit() -> Row:
    """Meant for a process of its own, whose peak memory it reads."""
    parts = [
        simulate_networks(n_regions=5, n_genes=1000, n_modules=10, n_samples=500, seed=s) for s in range(10)
    ]
    X = np.hstack([part.X for part in parts])
    # At this threshold chance correlations join nearly all genes in one component: the worst case.
    model = ElemQ(nu=float(rates(10_000, 500)))
    taken = seconds(lambda: model.fit(X, parts[0].groups), 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return row("One fit, K = 5, d = 10,000, n = 500", taken, f"{peak:.1f} GB")


def in_own_process() -> list[Row]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return [pool.submit(large_fit).result()]


def main() -> None:
    # The large fit comes before the tissue, since a child process inherits its parent's peak.
    by_name: dict[str, Callable[[], list[Row]]] = {
        "fit": simulated_fits,
        "pairs": lambda: [pair_solver(1), pair_solver(2)],
        "large": in_own_process,
        "tissue": tissue_fits,
        "eigenpairs": eigenpairs,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=[*by_name, "growth"], help=", ".join([*by_name, "growth"])
    )
    parser.add_argument("--data")
    chosen = parser.parse_args().cases
    if rows := [found for name in chosen if name != "growth" for found in by_name[name]()]:
        print(markdown_table(rows))
    if "growth" in chosen:
        print("One fit at d = 500, n = 250.\n")
        print(markdown_table([growth_in_groups(n_groups) for n_groups in (2, 5, 10, 20, 50)]))


if __name__ == "__main__":
    main()
