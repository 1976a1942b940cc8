"""Distance to a structure: what real structures show, and how often the same shapes elsewhere give a call."""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse, stats
from scipy.spatial import KDTree

import svgmrf as sv
from benchmarks.common import data_argument, markdown_table
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.tissue.counts import section_rows
from svgmrf.tissue.normalise import log_normalise

Rows = list[dict[str, Any]]


def analysed(path: str) -> AnnData:
    adata = sv.read(data_argument() / path)
    sv.tl.regions(adata, embed=False)
    sv.tl.spatial_genes(adata)
    sv.tl.programmes(adata)
    return adata


def moved(adata: AnnData, inside: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The same shapes, slid by a quarter to three quarters of each section, and wrapped round its edges."""
    found = np.zeros(adata.n_obs, bool)
    shifts: dict[str, np.ndarray] = {}
    for rows in section_rows(adata).values():
        points = adata.obsm["microns"][rows] - adata.obsm["microns"][rows].min(axis=0)
        size = points.max(axis=0) + 1
        # Adjacent cuts get one shift, so that their shapes still lie on the same tissue.
        shift = shifts.setdefault(adata.obs["block"].iloc[rows[0]], rng.uniform(0.25, 0.75, 2))
        found[rows[KDTree(points).query((points[inside[rows]] + shift * size) % size)[1]]] = True
    return found


def tests_of(adata: AnnData, inside: np.ndarray) -> pd.DataFrame:
    adata.obs["drawn"] = np.where(inside, "structure", "rest")
    sv.tl.distance(adata, structure="structure", column="drawn")
    return sv.get.distance_tests(adata)


def naive_calls(adata: AnnData) -> int:
    """Genes whose log values correlate with the distance, if spots are taken as independent."""
    distances = adata.obsm["distance"]["structure"]
    centred = distances - distances.groupby(adata.obs["section"], observed=True).transform("mean")
    centred, values = centred.fillna(0).to_numpy(), log_normalise(adata.X)
    spread = values.power(2).mean(axis=0).A1 - values.mean(axis=0).A1 ** 2
    z = (centred @ values)[spread > 0] / np.sqrt(spread[spread > 0]) / np.linalg.norm(centred)
    return int((adjusted_p(2 * stats.norm.sf(np.abs(z))) < 0.05).sum())


def null_row(name: str, cases: list[tuple[AnnData, np.ndarray]], draws: int, seed: int) -> dict[str, Any]:
    rng, calls, naive, small = np.random.default_rng(seed), [], [], []
    for draw in range(draws):
        adata, inside = cases[draw % len(cases)]
        tests = tests_of(adata, moved(adata, inside, rng))
        calls.append(int((tests["adjusted_p"] < 0.05).sum()))
        small.append((tests["p"] < 0.01).mean())
        naive.append(naive_calls(adata))
    return {
        "Moved shapes": name,
        "Draws with no call": f"{calls.count(0)} of {draws}",
        "Most calls": max(calls),
        "Share with p < 0.01": np.mean(small),
        "No call, spots as independent": f"{naive.count(0)} of {draws}",
    }


def infiltrates(adata: AnnData) -> np.ndarray:
    return adata.obs["infiltrate"].notna().to_numpy()


def cohort_rows(options: argparse.Namespace) -> Rows:
    adata = analysed("synovium/samples.tsv")
    tests = tests_of(adata, infiltrates(adata))
    leading = {
        name: ", ".join(own["gene"][:3]) for name, own in sv.get.programme_genes(adata).groupby("programme")
    }
    shown = tests["name"].isin(["MS4A1", "LTB", "CD52"]) | tests["name"].isin(leading) & (
        tests["adjusted_p"] < 0.05
    )
    real = tests.loc[shown, ["name", "effect", "adjusted_p"]].replace({"name": leading})
    print(markdown_table(real.to_dict("records")))
    return [null_row("Synovium, by patient", [(adata, infiltrates(adata))], options.draws, options.seed)]


def section_null_rows(options: argparse.Namespace) -> Rows:
    synovium = [analysed(f"synovium/RA{number}_1.h5ad") for number in range(1, 7)]
    her2 = [analysed(f"her2/{name}.h5ad") for name in ("A1", "D1", "G2", "H1")]
    cases = {
        "Synovium, single sections": [(own, infiltrates(own)) for own in synovium],
        "HER2, single sections": [
            (own, own.obs["label"].isin(["immune infiltrate", "cancer in situ", "adipose tissue"]).to_numpy())
            for own in her2
        ],
    }
    return [null_row(name, own, options.draws, options.seed) for name, own in cases.items()]


def planted_rows(options: argparse.Namespace) -> Rows:
    """Real counts, of which 20 genes are thinned to a third far from some discs."""
    adata, rng, rows = sv.read(data_argument() / "dlpfc/151675"), np.random.default_rng(options.seed), []
    counts, points = adata.X.tocsc(), adata.obsm["microns"]
    for discs, reach in ((1, 400), (6, 150), (6, 300), (6, 600)):
        genes = rng.choice(np.argsort(-counts.sum(axis=0).A1)[:200], 20, replace=False)
        away = KDTree(points[rng.choice(len(points), discs)]).query(points)[0] - 300
        kept = (1 + 2 * np.exp(-np.maximum(away, 0) / reach)) / 3
        own = counts[:, genes].toarray()
        lost = sparse.csr_matrix(own - rng.binomial(own.astype(int), kept[:, None]))
        planted = AnnData(
            (counts - lost @ sparse.identity(adata.n_vars, int, "csr")[genes]).tocsr(),
            var=adata.var[[]].set_axis(adata.var["gene"].to_numpy()),
            obsm={"spatial": points},
        )
        planted.obs["drawn"] = np.where(away < 0, "disc", "rest")
        sv.tl.distance(planted, structure="disc", column="drawn", unit_um=1)
        called = sv.get.distance_tests(planted).query("adjusted_p < 0.05")
        found = called[called["name"].isin(planted.var_names[genes])]
        rows.append(
            {
                "Discs": discs,
                "Planted reach": reach,
                "Found, of 20": len(found),
                "Median reach": found["reach_um"].median(),
                "Within a third": int(((found["reach_um"] / reach - 1).abs() < 1 / 3).sum()),
                "Other calls": len(called) - len(found),
            }
        )
    return rows


def cost_rows(options: argparse.Namespace) -> Rows:
    rng, n_cells, n_genes, per_cell = np.random.default_rng(options.seed), 300_000, 5_000, 200
    genes = (np.arange(per_cell) * 25 + rng.integers(25, size=(n_cells, per_cell), dtype=np.int8)).astype(
        "i4"
    )
    values = rng.integers(1, 4, genes.size, dtype=np.int32)
    counts = sparse.csr_matrix((values, genes.ravel(), np.arange(n_cells + 1) * per_cell), (n_cells, n_genes))
    cells = AnnData(counts, obsm={"spatial": rng.uniform(0, 7000, (n_cells, 2))})
    cells.var_names, rows = [f"G{number}" for number in range(n_genes)], []
    for name, adata in (("Breast", analysed("breast")), ("300,000 cells of 5,000 genes", cells)):
        points = adata.obsm["microns" if "microns" in adata.obsm else "spatial"]
        inside = KDTree(points[rng.choice(len(points), 10)]).query(points)[0] < 300
        start = time.process_time()
        tests_of(adata, inside)
        seconds = time.process_time() - start
        tracemalloc.start()
        tests_of(adata, inside)
        rows.append(
            {"Data": name, "CPU seconds": seconds, "Added MB": tracemalloc.get_traced_memory()[1] / 1e6}
        )
        tracemalloc.stop()
    return rows


CASES: dict[str, Callable[[argparse.Namespace], Rows]] = {
    "cohort": cohort_rows,
    "sections": section_null_rows,
    "planted": planted_rows,
    "cost": cost_rows,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--data")
    options = parser.parse_args()
    for case in options.cases:
        print(markdown_table(CASES[case](options)), flush=True)


if __name__ == "__main__":
    main()
