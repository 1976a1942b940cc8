"""Error rates and power of the tests between conditions.

python -m benchmarks.patients [planted] [null] [shares] [paired] [her2] [power] [--seeds N] [--first-seed N]
"""

import argparse
import logging
from collections.abc import Iterator
from typing import Any

import pandas as pd

import svgmrf as sv
from benchmarks import patients_cases as cases
from benchmarks.common import data_argument, markdown_table
from benchmarks.patients_cohort import Treatment, simulate_study

Rows = Iterator[dict[str, Any]]
UNCOUPLED = 10
TREATMENT = Treatment(uncoupled=UNCOUPLED, amplitude=0.5)
SIZES = (2, 3, 4, 6, 12)


def planted(seeds: range) -> Rows:
    """6 against 6 patients. Treatment uncouples 10 of 40 pairs, and halves a programme. Means over seeds."""
    for regions, half, amplitude in (("found", "amplitude", 0.5), ("planted", "variance", 0.5**0.5)):
        scores = []
        for seed in seeds:
            study = simulate_study(Treatment(uncoupled=UNCOUPLED, amplitude=amplitude), seed=seed)
            called = cases.calls(cases.analyse(study, find_regions=regions == "found"))
            scores.append(cases.score(study, called, UNCOUPLED))
        yield {"halved": half, "regions": regions, **pd.DataFrame(scores).mean()}


def null(seeds: range) -> Rows:
    """6 against 6 patients, with no effect, in regions found from the counts: the draws with any call."""
    for depth in (1, 1 / 3):
        studies = (simulate_study(Treatment(depth=depth), seed=seed) for seed in seeds)
        draws = [cases.calls(cases.analyse(study, find_regions=True)) for study in studies]
        with_calls = {name: sum(len(called[name]) > 0 for called in draws) for name in cases.TESTS}
        yield {"depth of the treated": depth, "draws": len(draws), **with_calls}


def shares(seeds: range) -> Rows:
    """The regions' shares alone, in enough null cohorts to tell an error rate of 5% from one of 20%."""
    draws = 100 * len(seeds)
    yield {"draws": draws, "with a call": cases.null_share_rate(draws, seeds[0]), "target": cases.ALPHA}


def paired(seeds: range) -> Rows:
    """6 patients, before and after, who differ three times as much. Means over seeds."""
    scores: dict[str, list[dict[str, float]]] = {"paired": [], "unpaired": []}
    for seed in seeds:
        study = simulate_study(TREATMENT, paired=True, between=3, seed=seed)
        adata = cases.analyse(study)
        scores["paired"].append(cases.score(study, cases.calls(adata), UNCOUPLED))
        scores["unpaired"].append(cases.score(study, cases.unpaired_calls(adata), UNCOUPLED))
    for test, own in scores.items():
        yield {"test": test, **pd.DataFrame(own).mean()}


def her2(seeds: range) -> Rows:
    """Every way to split the 8 patients into 4 and 4, at default settings."""
    adata = cases.analyse_her2(data_argument())
    splits = cases.calls_in_all_splits(adata)
    tested = (
        2 * len(sv.get.shared_programmes(adata)),
        len(sv.get.shared_pairs(adata)),
        adata.obs["region"].nunique(),
    )
    for (name, counts), rows in zip(splits.items(), tested, strict=True):
        yield {
            "table": name,
            "tests": rows,
            "splits": len(counts),
            "splits with a call": int((counts > 0).sum()),
            "most calls": int(counts.max()),
        }


def power(seeds: range) -> Rows:
    """The share of each true change that is called. Smaller studies are parts of one of 12 against 12."""
    treatment = Treatment(uncoupled=UNCOUPLED, amplitude=0.5, level=2, share=0.4)
    for spread, between in (("small", 1), ("large", 2.5)):
        rows = []
        for seed in seeds:
            study = simulate_study(treatment, patients=SIZES[-1], between=between, seed=seed)
            adata = cases.analyse(study)
            sections = cases.sample_sheet(adata)
            rank = sections.groupby("condition").cumcount()
            for size in SIZES:
                for _, part in list(sections.groupby(rank // size))[:3]:
                    rows.append(
                        {"size": size, **cases.power(study, cases.calls_by_design(adata, part), UNCOUPLED)}
                    )
        for size, found in pd.DataFrame(rows).groupby("size").mean().iterrows():
            yield {"patients' spread": spread, "patients a condition": size, **found.map("{:.0%}".format)}


def main() -> None:
    known = {case.__name__: case for case in (planted, null, shares, paired, her2, power)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--data", help="the folder that holds her2/")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for name in arguments.cases or known:
        print(f"{known[name].__doc__}\n\n{markdown_table(list(known[name](seeds)))}", flush=True)


if __name__ == "__main__":
    main()
