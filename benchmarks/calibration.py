"""Do differential edges and stability keep their promises? Cases with a known answer, repeated.

Run as `python -m benchmarks.calibration [CASE ...] [--data FOLDER] [--first-seed N]`.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans

from benchmarks import calibration_cases as cases
from benchmarks.common import data_argument, default_settings, markdown_table, read_cohort
from svgmrf.estimator.differential import differential_edges
from svgmrf.estimator.generator import simulate_networks
from svgmrf.estimator.model import ElemQ
from svgmrf.estimator.search import ElemQSearch
from svgmrf.results.regions.components import integrate
from svgmrf.results.spatial_genes.step import select_genes

DRAWS = 10
GENERATOR_DRAWS = 5
# To save time, repeated draws take the best genes only, and the penalties that the first draw chose.
REPEATED_GENES = 500

Row = dict[str, str]


def row(case: str, measured: str) -> Row:
    return {"Case": case, "Measured": measured}


def no_call_row(case: str, tables: list[pd.DataFrame]) -> Row:
    counts = [len(cases.calls(table)) for table in tables]
    clean = counts.count(0)
    measured = (
        f"no call in {clean} of {len(counts)} draws; at most {max(counts):,} calls; "
        f"{np.mean([(table['p'] < 0.05).mean() for table in tables]):.1%} of p below 0.05"
    )
    return row(case, measured)


def generator_rows(n_samples: int, seeds: range) -> Iterator[Row]:
    scores, edges = [], []
    for seed in seeds[:GENERATOR_DRAWS]:
        truth = simulate_networks(n_regions=5, n_genes=250, n_modules=5, n_samples=n_samples, seed=seed)
        model = ElemQSearch().fit(truth.X, truth.groups)
        scores.append(cases.power_and_fdr(truth, model))
        edges.append(cases.edges_with_stability(truth, model, default_settings()["stability"]["refits"]))
    power, fdr = np.transpose(scores)
    case = f"Generator, K = 5, d = 250, n = {n_samples}"
    yield row(f"{case}: power", f"{power.mean():.3f} (lowest {power.min():.3f})")
    measured = f"{fdr.mean():.3f} (highest {fdr.max():.3f})"
    yield row(f"{case}: FDR", measured)
    table = pd.concat(edges)
    stable = table["stability"] >= cases.STABLE
    true = table["true"][stable].mean()
    others = table["true"][~stable].mean()
    measured = f"{true:.2%} true, of the {stable.mean():.0%} that are stable; the others {others:.0%}"
    yield row(f"{case}: edges with stability ≥ {cases.STABLE}", measured)


def read_tissue(folder: Path) -> cases.Tissue:
    """The selected genes, best first, and five regions by k-means on the principal components."""
    settings, cohort = default_settings(), read_cohort([folder])
    del settings["genes"]["list"]
    genes, _ = select_genes(cohort, **settings["genes"])
    components = integrate(cohort, **settings["integration"] | {"components": "pca"}, seed=0).values
    regions = KMeans(5, random_state=0).fit_predict(components)
    counts = cohort.X[:, cohort.var_names.get_indexer(genes.loc[genes["selected"], "gene_id"])]
    return cases.Tissue(counts, cohort.obs["total_counts"].to_numpy(), regions, cohort.obsm["microns"])


def poisson_row(name: str, tissue: cases.Tissue, seeds: range) -> Row:
    null = cases.independent_poisson(tissue, seeds[0])
    model = null.search()
    edges, called = cases.edge_count(model), len(cases.calls(null.compare(model)))
    case = f"{tissue.counts.shape[1]:,} independent Poisson genes at the means and depths of the {name}"
    return row(case, f"{edges} edges, {called} calls")


def fitted_draws(draw: Callable[[int], cases.Tissue], seeds: range) -> Iterator[tuple[cases.Tissue, ElemQ]]:
    search = draw(seeds[0]).search()
    for null in map(draw, seeds):
        yield null, search.chosen_model().fit(null.values(), null.regions)


def random_regions_row(tissue: cases.Tissue, seeds: range) -> Row:
    tables = [
        null.compare(model) for null, model in fitted_draws(partial(cases.random_regions, tissue), seeds)
    ]
    return no_call_row("Three regions drawn at random from the breast tumour", tables)


def thinned_rows(tissue: cases.Tissue, seeds: range) -> Iterator[Row]:
    draws = list(fitted_draws(partial(cases.split_and_thinned, tissue), seeds))
    case = "A breast region split at random, one half thinned to a third"
    yield no_call_row(case, [null.compare(model) for null, model in draws])
    unmatched = [
        differential_edges(model, null.values(), null.regions, positions=null.positions)
        for null, model in draws
    ]
    yield no_call_row("The same, without matching depth", unmatched)

    draws = list(fitted_draws(partial(cases.split_and_thinned, tissue, every_other_gene=True), seeds))
    case = "The same split at equal depth, every other gene expressed at a third"
    yield no_call_row(case, [null.compare(model) for null, model in draws])


def confounded_rows(seeds: range) -> Iterator[Row]:
    described = {
        "lowered": (10, "Coupled pairs expressed at a fifth in one region"),
        "rewired": (10, "Pairs that are rewired, beside them"),
        "unchanged": (10, "Pairs that do not change, beside them"),
        "diluted": (30, "Coupled pairs in a region at a sixth of the depth, half of it stray RNA"),
    }
    draws = [cases.weakened_pairs(seed, stray_rna=stray) for seed in seeds for stray in (False, True)]
    flags = pd.concat([cases.flags_by_fate(*draw) for draw in draws]).groupby(level=0).sum()
    for fate, (pairs, case) in described.items():
        called, flagged = flags.loc[fate]
        yield row(case, f"{called} of {pairs * len(seeds)} called; {flagged} of those `depth_confounded`")


def spatial_rows(reach: float, seeds: range) -> Iterator[Row]:
    draw = partial(cases.one_network_in_space, side=39, n_genes=100, reach=reach, spatial_share=0.7)
    search = ElemQSearch().fit(*draw(seed=seeds[0]))
    placed, unplaced = [], []
    for seed in seeds:
        values, regions, positions = draw(seed=seed)
        model = search.chosen_model().fit(values, regions)
        placed.append(differential_edges(model, values, regions, positions=positions))
        unplaced.append(differential_edges(model, values, regions))
    yield no_call_row(f"One network, 70% of the variance correlated over {reach} spots", placed)
    yield no_call_row("The same, without positions", unplaced)


def main() -> None:
    data = data_argument()
    breast = cache(lambda: read_tissue(data / "breast"))
    by_name: dict[str, Callable[[range], list[Row]]] = {
        "random": lambda seeds: [random_regions_row(breast().first_genes(REPEATED_GENES), seeds)],
        "thinned": lambda seeds: [*thinned_rows(breast().first_genes(REPEATED_GENES), seeds)],
        "confounded": lambda seeds: [*confounded_rows(seeds)],
        "poisson": lambda seeds: [
            poisson_row("breast tumour", breast(), seeds),
            poisson_row("mouse placenta", read_tissue(data / "mouse_cytassist"), seeds),
        ],
        "spatial": lambda seeds: [*spatial_rows(3, seeds), *spatial_rows(10, seeds)],
        "generator": lambda seeds: [*generator_rows(500, seeds), *generator_rows(125, seeds)],
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(by_name), help=", ".join(by_name))
    parser.add_argument("--data")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=DRAWS)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.draws)
    print(markdown_table([found for name in arguments.cases for found in by_name[name](seeds)]))


if __name__ == "__main__":
    main()
