"""`svgmrf run` with defaults on a simulated Xenium folder: what comes back, and what it costs.

python -m benchmarks.xenium OUT [--cells 100000 1000000] [--against COMMIT]
python -m benchmarks.xenium OUT --cells 300000 --genes 5000 --counts 200
"""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.common import markdown_table
from benchmarks.timed_run import compiled_library, cost_rows, timed_run
from svgmrf.demo.xenium import Truth, read_truth, write_xenium

_TARGETS = {(300_000, 5000, 200): "Jaccard 0.7 for 5", (1_000_000, 5000, 200): "An hour and 16 GB"}


def recovery(results: Path, truth: Truth) -> dict[str, Any]:
    spots = pd.read_table(results / "regions/spots.tsv", usecols=["barcode", "region"], dtype=str)
    members = pd.read_table(results / "programmes/genes.tsv", dtype=str)
    found = [set(own) for _, own in members.groupby("programme")["gene"]]
    overlaps = [
        max((len(own & {*planted}) / len(own | {*planted}) for own in found), default=0.0)
        for planted in truth.programmes
    ]
    true_members = sum(max(len(own & {*planted}) for planted in truth.programmes) for own in found)
    return {
        "Cells after QC": len(spots),
        "Regions planted": truth.regions.nunique(),
        "Regions found": spots["region"].nunique(),
        "ARI": adjusted_rand_score(truth.regions[spots["barcode"]], spots["region"]),
        "Programmes planted": len(overlaps),
        "Programmes found": len(found),
        "Jaccard of each": " ".join(f"{overlap:.2f}" for overlap in sorted(overlaps)),
        "Members listed": len(members),
        "Of those, planted": true_members,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the simulated files and the results")
    parser.add_argument("--cells", type=int, nargs="+", default=[100_000])
    parser.add_argument("--genes", type=int, default=300)
    parser.add_argument("--counts", type=int, default=80, help="the median of a cell")
    parser.add_argument("--against", metavar="COMMIT", help="also time each run with this commit")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--cores", default="2")
    arguments = parser.parse_args()
    compiled_library(None, arguments.out)
    rows, runs, options = [], {}, ["--cores", arguments.cores]
    for cells in arguments.cells:
        case = cells, arguments.genes, arguments.counts
        folder = arguments.out / "_".join(map(str, ("xenium", *case, arguments.seed)))
        if not (folder / "programmes.json").exists():
            write_xenium(
                folder, cells=cells, genes=arguments.genes, counts=arguments.counts, seed=arguments.seed
            )
        run = timed_run([folder / "outs"], folder / "results", options)
        runs[f"{cells:,} cells"] = run
        scores = recovery(folder / "results", read_truth(folder))
        rows.append({"Cells": cells, **scores, **run.costs(), "Target": _TARGETS.get(case, "")})
        if commit := arguments.against:
            library = compiled_library(commit, arguments.out)
            earlier = timed_run([folder / "outs"], folder / f"results_{commit}", options, library)
            runs[f"{cells:,} cells, {commit}"] = earlier
            rows[-1] |= run.beside(earlier, commit)
    print(markdown_table(rows), markdown_table(cost_rows(runs)), sep="\n")


if __name__ == "__main__":
    main()
