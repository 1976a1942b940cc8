"""Do differential edges and stability keep their promises? Cases with a known answer, repeated.

Run as `python -m benchmarks.calibration [--data FOLDER]`.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans

from benchmarks import calibration_cases as cases
from benchmarks.common import data_argument, default_settings, markdown_table, read_cohort
from svgmrf.estimator.differential import differential_edges
from svgmrf.estimator.generator import simulate_networks
from svgmrf.estimator.search import ElemQSearch
from svgmrf.stages.genes import select_genes
from svgmrf.stages.integrate import integrate

DRAWS = 10
POISSON_DRAWS = 2
# Draws that are repeated take the best genes only; each draw is a whole search.
REPEATED_GENES = 500

Row = dict[str, str]


def row(case: str, measured: str, target: str, met: bool | None = None) -> Row:
    verdict = "" if met is None else "yes" if met else "NO"
    return {"Case": case, "Measured": measured, "Target": target, "Met": verdict}


def no_call_row(case: str, tables: list[pd.DataFrame], has_target: bool = True) -> Row:
    counts = [len(cases.calls(table)) for table in tables]
    clean = counts.count(0)
    measured = (
        f"no call in {clean} of {len(counts)} draws; at most {max(counts):,} calls; "
        f"{np.mean([(table['p'] < 0.05).mean() for table in tables]):.1%} of p below 0.05"
    )
    if not has_target:
        return row(case, measured, "for comparison")
    return row(case, measured, "no call in 9 of 10", clean >= 0.9 * len(counts))


def generator_rows(n_samples: int, least_power: float, most_fdr: float) -> Iterator[Row]:
    scores, edges = [], []
    for seed in range(DRAWS):
        truth = simulate_networks(n_regions=5, n_genes=250, n_modules=5, n_samples=n_samples, seed=seed)
        model = ElemQSearch().fit(truth.X, truth.groups)
        scores.append(cases.power_and_fdr(truth, model))
        edges.append(cases.edges_with_stability(truth, model, default_settings()["stability"]["refits"]))
    power, fdr = np.transpose(scores)
    case = f"Generator, K = 5, d = 250, n = {n_samples}"
    target = (f"at least {least_power}", power.mean() >= least_power) if least_power else ("none", None)
    yield row(f"{case}: power", f"{power.mean():.3f} (lowest {power.min():.3f})", *target)
    measured = f"{fdr.mean():.3f} (highest {fdr.max():.3f})"
    yield row(f"{case}: FDR", measured, f"at most {most_fdr}", fdr.mean() <= most_fdr)
    table = pd.concat(edges)
    stable = table["stability"] >= cases.STABLE
    true = table["true"][stable].mean()
    measured = f"{true:.2%} true, of the {stable.mean():.0%} that are stable; others {table['true'][~stable].mean():.0%}"
    yield row(f"{case}: edges with stability ≥ {cases.STABLE}", measured, "at least 95% true", true >= 0.95)


def read_tissue(folder: Path) -> cases.Tissue:
    """The selected genes, best first, and five regions by k-means on the principal components."""
    settings, cohort = default_settings(), read_cohort([folder])
    del settings["genes"]["list"]
    genes, _ = select_genes(cohort, **settings["genes"])
    regions = KMeans(5, random_state=0).fit_predict(integrate(cohort, **settings["integration"], seed=0))
    counts = cohort.X[:, cohort.var_names.get_indexer(genes.loc[genes["selected"], "gene_id"])]
    return cases.Tissue(counts, cohort.obs["total_counts"].to_numpy(), regions, cohort.obsm["microns"])


def poisson_row(name: str, tissue: cases.Tissue) -> Row:
    edges, called = [], []
    for seed in range(POISSON_DRAWS):
        null = cases.independent_poisson(tissue, seed)
        model = null.search()
        edges.append(cases.edge_count(model))
        called.append(len(cases.calls(null.compare(model))))
    case = f"{tissue.counts.shape[1]:,} independent Poisson genes at the means and depths of the {name}"
    met = max(edges) <= 10 and not any(called)
    return row(case, f"edges {edges}; calls {called}", "at most 10 edges, no call", met)


def tissue_rows(case: str, draw: Callable[[int], cases.Tissue], *, unmatched: bool = False) -> Iterator[Row]:
    matched, as_they_are = [], []
    for seed in range(DRAWS):
        null = draw(seed)
        model = null.search()
        matched.append(null.compare(model))
        if unmatched:
            as_they_are.append(
                differential_edges(model, null.values(), null.regions, positions=null.positions)
            )
    yield no_call_row(case, matched)
    if unmatched:
        yield no_call_row("The same, without matching depth", as_they_are, has_target=False)


def spatial_rows(reach: float) -> Iterator[Row]:
    placed, unplaced = [], []
    for seed in range(DRAWS):
        values, regions, positions = cases.one_network_in_space(
            side=39, n_genes=100, reach=reach, spatial_share=0.7, seed=seed
        )
        model = ElemQSearch().fit(values, regions, positions)
        placed.append(differential_edges(model, values, regions, positions=positions))
        unplaced.append(differential_edges(model, values, regions))
    yield no_call_row(f"One network, 70% of the variance correlated over {reach} spots", placed)
    yield no_call_row("The same, without positions", unplaced, has_target=False)


def main() -> None:
    data = data_argument()
    breast = read_tissue(data / "breast")
    best = breast.first_genes(REPEATED_GENES)
    rows = [
        *generator_rows(500, least_power=0.85, most_fdr=0.05),
        *generator_rows(125, least_power=0, most_fdr=0.1),
        *tissue_rows(
            "Three regions drawn at random from the breast tumour", partial(cases.random_regions, best)
        ),
        poisson_row("breast tumour", breast),
        poisson_row("cortex", read_tissue(data / "dlpfc" / "151675")),
        *tissue_rows(
            "A breast region split at random, one half thinned to a third",
            partial(cases.split_and_thinned, best),
            unmatched=True,
        ),
        *spatial_rows(3),
        *spatial_rows(10),
    ]
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
