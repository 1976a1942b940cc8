"""Error rates and power of the tests between conditions.

python -m benchmarks.patients [planted] [null] [shares] [paired] [her2] [power] [faint]
    [genes] [her2_genes] [--seeds N] [--first-seed N]
"""

import argparse
import logging
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

import svgmrf as sv
from benchmarks import patients_cases as cases
from benchmarks.common import data_argument, markdown_table
from benchmarks.patients_genes import by_pydeseq2, counted_patients, her2_by_pathology
from svgmrf.demo.patients import Treatment, simulate_study

Rows = Iterator[dict[str, Any]]
UNCOUPLED = 10
TREATMENT = Treatment(uncoupled=UNCOUPLED, amplitude=0.5)
SIZES = (3, 4, 6, 12)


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
        len(sv.get.link_values(adata).drop_duplicates(["programme_a", "programme_b"])),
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


def faint(seeds: range) -> Rows:
    """The log2 effect on the level of 20 faint members that rise fourfold, beside four far commoner ones."""
    tests = (sv.get.programme_tests(cases.faint_programme(seed)) for seed in seeds)
    effects = [own.query("measure == 'level'")["effect"].item() for own in tests]
    yield {"truth": 2, "least": min(effects), "mean": np.mean(effects), "most": max(effects)}


def _tissue_tests(adata: Any, reference: str, **reading: Any) -> pd.DataFrame:
    sv.tl.patients(adata, reference=reference, **reading)
    return sv.get.gene_tests(adata).query("kind == 'tissue'").dropna(subset="p").set_index("gene")


def genes(seeds: range) -> Rows:
    """3 against 3 patients, of whose 2,000 genes 200 change. Sums over seeds."""
    for depth in (1, 0.1):
        called: dict[str, list[bool]] = {"svgmrf": [], "PyDESeq2": []}
        for seed in seeds:
            adata = counted_patients(changed=200, treated_depth=depth, seed=seed)
            ours = _tissue_tests(adata, "control", library_key="section", unit_um=1)
            theirs = by_pydeseq2(adata, "treated", "control", ours.index)
            for name, adjusted in zip(called, (ours["adjusted_p"], theirs["padj"]), strict=True):
                called[name] += list(adata.var["truth"][adjusted.index[adjusted < cases.ALPHA]] != 0)
        for name, true in called.items():
            yield {
                "depth of the treated": depth,
                "test": name,
                "true calls": sum(true),
                "FDR": 1 - np.mean(true),
            }


def her2_genes(seeds: range) -> Rows:
    """Real counts: cancer against connective tissue in two groups of patients, and all splits of them."""
    adata = her2_by_pathology(data_argument())
    ours = _tissue_tests(adata, "connective")
    theirs = by_pydeseq2(adata, "cancer", "connective", ours.index)
    called, also = ours["adjusted_p"] < cases.ALPHA, theirs["padj"] < cases.ALPHA
    yield {"figure": "genes", "value": len(ours)}
    yield {"figure": "correlation of effects", "value": ours["effect"].corr(theirs["log2FoldChange"])}
    for name, value in (("calls", called), ("PyDESeq2's calls", also), ("calls of both", called & also)):
        yield {"figure": name, "value": int(value.sum())}
    adata = sv.read(data_argument() / "her2" / "samples.tsv")
    adata.obs["region"], (first, *others), calls = "all", sorted(set(adata.obs["patient"])), []
    for half in combinations(others, 3):
        adata.obs["condition"] = np.where(adata.obs["patient"].isin([first, *half]), "a", "b")
        calls.append(int((_tissue_tests(adata, "b")["adjusted_p"] < cases.ALPHA).sum()))
    yield {"figure": f"of {len(calls)} splits, those with a call", "value": np.count_nonzero(calls)}
    yield {"figure": "most calls in a split", "value": max(calls)}


def main() -> None:
    known = {
        case.__name__: case for case in (planted, null, shares, paired, her2, power, faint, genes, her2_genes)
    }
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
