"""The whole workflow on the real sections, with default settings: its cost, and what it finds."""

import argparse
import json
from pathlib import Path

from benchmarks.common import data_argument, markdown_table
from benchmarks.timed_run import cost_rows, timed_run
from svgmrf.tables import read_table

SECTIONS = {"cortex": ["dlpfc/151675", "dlpfc/151676"], "breast": ["breast"], "mouse": ["mouse_cytassist"]}
KNOWN_PAIRS = [("COL1A1", "COL1A2"), ("C1QA", "C1QB"), ("CD74", "HLA-DRA")]
TRUST_OFF = [
    "--set=differential.enabled=false",
    "--set=stability.enabled=false",
    "--set=deltacon.scale=false",
]
RECIPE = ["--config", str(Path(__file__).resolve().parents[1] / "config/glioblastoma.yaml")]
RUNS = {
    **{name: (sections, []) for name, sections in SECTIONS.items()},
    "breast-no-trust": (SECTIONS["breast"], TRUST_OFF),
    "cortex-recipe": (SECTIONS["cortex"], RECIPE),
    "breast-recipe": (SECTIONS["breast"], RECIPE),
}


def findings(name: str, out: Path) -> dict[str, object]:
    summary, edges = read_table(out / "networks/summary.tsv"), read_table(out / "networks/edges.tsv")
    record = json.loads((out / "run.json").read_text(encoding="utf-8"))
    regions_with = edges.groupby(["gene_a", "gene_b"]).size()
    tests = out / "compare/differential_edges.tsv"
    return {
        "Run": name,
        "Genes": int(read_table(out / "genes/spatial_genes.tsv")["selected"].sum()),
        "Regions": len(summary),
        "Edges a region": "; ".join(f"{count:,}" for count in summary["edges"]),
        "Unique edges": int(summary["unique_edges"].sum()),
        "Differences": int((read_table(tests)["adjusted_p"] < 0.05).sum()) if tests.exists() else "",
        "Hubs": int(read_table(out / "hubs/hubs.tsv")["is_hub"].sum()),
        "GO terms": int((read_table(out / "enrichment/go.tsv")["adjusted_p"] < 0.05).sum()),
        "Regions with each known pair": "; ".join(str(regions_with.get(pair, 0)) for pair in KNOWN_PAIRS),
        "Warnings": len(record["warnings"]),
        "Report, MB": (out / "report.html").stat().st_size / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--out", type=Path, default=Path("out/benchmark"))
    arguments, data = parser.parse_known_args()[0], data_argument()
    runs = {}
    for name in arguments.runs:
        sections, options = RUNS[name]
        runs[name] = timed_run([data / section for section in sections], arguments.out / name, options)
    print("Target: 300 s and 4,000 MB, and at most twice the time of a run with no trust steps.\n")
    print(markdown_table(cost_rows(runs)))
    print(markdown_table([findings(name, arguments.out / name) for name in runs]))


if __name__ == "__main__":
    main()
