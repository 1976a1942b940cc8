"""The whole default workflow on a simulated cohort with a real section's genes and density."""

import argparse
from pathlib import Path
from typing import Any

from sklearn.metrics import adjusted_rand_score

from benchmarks.common import markdown_table
from benchmarks.timed_run import cost_rows, timed_run
from svgmrf.demo.tissue import TRUE_SPOTS, write_tissue
from svgmrf.tables import read_table

# This gives about 5,000 detected genes a spot, as a deep tumour section has.
_SECTION: dict[str, Any] = {"spots": 3500, "genes": 15_000, "depth": 7500, "regions": 5}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", type=int, nargs="+", default=[2, 20], help="one run for each number")
    parser.add_argument("--out", type=Path, default=Path("out/scale"))
    arguments = parser.parse_args()
    tissue = arguments.out / "tissue"
    if not (tissue / TRUE_SPOTS).exists():
        tissue.mkdir(parents=True)
        write_tissue(tissue, sections=max(arguments.sections), seed=1000, **_SECTION)
    runs, rows = {}, []
    for number in arguments.sections:
        out = arguments.out / f"results_{number}"
        run = timed_run([tissue / f"simulated_{section + 1}" for section in range(number)], out)
        spots = read_table(out / "regions/spots.tsv")
        both = spots.merge(read_table(tissue / TRUE_SPOTS), on=["section", "barcode"])
        runs[f"{number} sections"] = run
        rows.append(
            {
                "Sections": number,
                "Spots": len(spots),
                "Genes a spot": spots["detected_genes"].median(),
                "Seconds": run.seconds,
                "Processor seconds": run.rules["processor_seconds"].sum(),
                "Peak GB": run.gigabytes,
                "Regions": spots["region"].nunique(),
                "ARI": adjusted_rand_score(both["region_x"], both["region_y"]),
            }
        )
    print(markdown_table(rows), markdown_table(cost_rows(runs)), sep="\n")


if __name__ == "__main__":
    main()
