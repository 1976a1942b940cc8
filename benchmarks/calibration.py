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
from svgmrf.estimator.model import ElemQ
from svgmrf.estimator.search import ElemQSearch
from svgmrf.stages.genes import select_genes
from svgmrf.stages.integrate import integrate

DRAWS = 10
GENERATOR_DRAWS = 5
# To save time, repeated draws take the best genes only, and the penalties that the first draw chose.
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
    for seed in range(GENERATOR_DRAWS):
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
    others = table["true"][~stable].mean()
    measured = f"{true:.2%} true, of the {stable.mean():.0%} that are stable; the others {others:.0%}"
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
    null = cases.independent_poisson(tissue, seed=0)
    model = null.search()
    edges, called = cases.edge_count(model), len(cases.calls(null.compare(model)))
    case = f"{tissue.counts.shape[1]:,} independent Poisson genes at the means and depths of the {name}"
    return row(
        case, f"{edges} edges, {called} calls", "at most 10 edges, no call", edges <= 10 and not called
    )


def fitted_draws(draw: Callable[[int], cases.Tissue]) -> Iterator[tuple[cases.Tissue, ElemQ]]:
    search = draw(0).search()
    for null in map(draw, range(DRAWS)):
        yield null, search.chosen_model().fit(null.values(), null.regions)


def random_regions_row(tissue: cases.Tissue) -> Row:
    tables = [null.compare(model) for null, model in fitted_draws(partial(cases.random_regions, tissue))]
    return no_call_row("Three regions drawn at random from the breast tumour", tables)


def thinned_rows(tissue: cases.Tissue) -> Iterator[Row]:
    draws = list(fitted_draws(partial(cases.split_and_thinned, tissue)))
    case = "A breast region split at random, one half thinned to a third"
    yield no_call_row(case, [null.compare(model) for null, model in draws])
    unmatched = [
        differential_edges(model, null.values(), null.regions, positions=null.positions)
        for null, model in draws
    ]
    yield no_call_row("The same, without matching depth", unmatched, has_target=False)

    draws = list(fitted_draws(partial(cases.split_and_thinned, tissue, every_other_gene=True)))
    called = pd.concat([cases.calls(null.compare(model)) for null, model in draws])
    measured = f"{len(called)} calls in {DRAWS} draws, {called['depth_confounded'].sum()} of them flagged"
    yield row("The same split at equal depth, every other gene expressed at a third", measured, "none")


def spatial_rows(reach: float) -> Iterator[Row]:
    draw = partial(cases.one_network_in_space, side=39, n_genes=100, reach=reach, spatial_share=0.7)
    search = ElemQSearch().fit(*draw(seed=0))
    placed, unplaced = [], []
    for seed in range(DRAWS):
        values, regions, positions = draw(seed=seed)
        model = search.chosen_model().fit(values, regions)
        placed.append(differential_edges(model, values, regions, positions=positions))
        unplaced.append(differential_edges(model, values, regions))
    yield no_call_row(f"One network, 70% of the variance correlated over {reach} spots", placed)
    yield no_call_row("The same, without positions", unplaced, has_target=False)


def main() -> None:
    data = data_argument()
    breast = read_tissue(data / "breast")
    rows = [
        random_regions_row(breast.first_genes(REPEATED_GENES)),
        *thinned_rows(breast.first_genes(REPEATED_GENES)),
        poisson_row("breast tumour", breast),
        poisson_row("mouse placenta", read_tissue(data / "mouse_cytassist")),
        *spatial_rows(3),
        *spatial_rows(10),
        *generator_rows(500, least_power=0.85, most_fdr=0.05),
        *generator_rows(125, least_power=0, most_fdr=0.1),
    ]
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
