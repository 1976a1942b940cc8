"""The whole workflow on simulated cohorts and on a Visium HD section, with default settings."""

import argparse
from pathlib import Path
from typing import Any

from benchmarks.common import markdown_table
from benchmarks.timed_run import cost_rows, timed_run
from svgmrf.demo.recovery import recovery
from svgmrf.demo.tissue import write_tissue

TISSUES: dict[str, dict[str, Any]] = {
    "7,000 spots": {"sections": 2, "spots": 3500},
    "70,000 spots": {"sections": 20, "spots": 3500},
    "150,000 bins": {"sections": 1, "spots": 150_000, "hd": True},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--genes", type=int, default=2000, help="half of them are spatial, and enter the networks"
    )
    parser.add_argument("--out", type=Path, default=Path("out/scale"))
    arguments = parser.parse_args()
    runs, rows = {}, []
    for number, (name, shape) in enumerate(TISSUES.items()):
        truth, out = arguments.out / f"tissue{number}", arguments.out / f"results{number}"
        truth.mkdir(parents=True)
        runs[name] = timed_run(
            write_tissue(truth, genes=arguments.genes, regions=5, **shape).section_paths, out
        )
        found = recovery(truth, out)
        ratio = runs[name].seconds / next(iter(runs.values())).seconds
        rows.append(
            {
                "Tissue": name,
                "Time ratio": ratio,
                "GB": runs[name].gigabytes,
                "Region ARI": found.ari,
                "Edge recall": found.recall,
                "Edge precision": found.precision,
                "Precision of the strongest": found.strongest_precision,
            }
        )
    print("Targets: 70,000 spots in 10 times the time of 7,000 and under 12 GB; 150,000 bins under 16 GB.\n")
    print(markdown_table(rows))
    print(markdown_table(cost_rows(runs)))


if __name__ == "__main__":
    main()
