"""The whole default workflow on a simulated cohort with a real section's genes and density."""

import argparse
from pathlib import Path

from benchmarks.common import markdown_table
from benchmarks.timed_run import cost_rows, timed_run
from svgmrf.demo.recovery import recovery
from svgmrf.demo.tissue import TRUE_SPOTS, write_tissue
from svgmrf.tables import read_table

# Genes and counts a spot. The first has about 5,000 detected genes a spot, as a deep tumour section has.
# In the second all network genes can be selected, so the recall of edges means something.
_SHAPES = {"real": (15_000, 7500), "networks": (2000, None)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", type=int, nargs="+", default=[2, 20], help="one run for each number")
    parser.add_argument("--shape", choices=_SHAPES, default="real")
    parser.add_argument("--out", type=Path, default=Path("out/scale"))
    arguments = parser.parse_args()
    tissue, (genes, depth) = arguments.out / f"tissue_{arguments.shape}", _SHAPES[arguments.shape]
    if not (tissue / TRUE_SPOTS).exists():
        tissue.mkdir(parents=True)
        sections = max(arguments.sections)
        write_tissue(tissue, sections=sections, spots=3500, genes=genes, depth=depth, regions=5, seed=1000)
    runs, rows = {}, []
    for number in arguments.sections:
        out = arguments.out / f"results_{arguments.shape}_{number}"
        run = timed_run([tissue / f"simulated_{section + 1}" for section in range(number)], out)
        spots = read_table(out / "regions/spots.tsv")
        found = recovery(tissue, out)
        runs[f"{number} sections"] = run
        rows.append(
            {
                "Sections": number,
                "Spots": len(spots),
                "Genes a spot": spots["detected_genes"].median(),
                "Seconds": run.seconds,
                "Processor seconds": run.rules["processor_seconds"].sum(),
                "Peak GB": run.gigabytes,
                "Regions": found.found_regions,
                "ARI": found.ari,
                "All edges: precision": found.precision,
                "Direct: precision": found.direct and found.direct.precision,
                "Direct: F1": found.direct and found.direct.f1,
            }
        )
    print(markdown_table(rows), markdown_table(cost_rows(runs)), sep="\n")


if __name__ == "__main__":
    main()
