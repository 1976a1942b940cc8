"""The whole workflow on real sections: what it finds, and its cost beside an earlier commit's."""

import argparse
import subprocess
from pathlib import Path

from benchmarks.common import data_argument, markdown_table
from benchmarks.timed_run import cost_rows, timed_run
from svgmrf.demo.tissue import write_tissue
from svgmrf.tables import read_table

CHECKOUT = Path(__file__).resolve().parents[1]
RECIPE = ["--config", str(CHECKOUT / "config/glioblastoma.yaml")]
CORTEX = ["dlpfc/151675", "dlpfc/151676"]
RUNS = {
    "breast": (["breast"], []),
    "glioblastoma": (["glioblastoma_targeted"], []),
    "cortex": (CORTEX, []),
    "her2": (["her2/samples.tsv"], []),
    "starmap": (["labelled/starmap_mpfc_BZ5.h5ad"], []),
    "osmfish": (["labelled/osmfish_cortex.h5ad"], []),
    "cortex-recipe": (CORTEX, RECIPE),
}


def findings(out: Path) -> dict[str, object]:
    programmes, edges = read_table(out / "programmes/summary.tsv"), read_table(out / "networks/edges.tsv")
    stable = programmes[programmes["stability"] >= 0.5]
    return {
        "Spots": len(read_table(out / "regions/spots.tsv")),
        "Regions": len(read_table(out / "networks/summary.tsv")),
        "Stable programmes": len(stable),
        "With a GO term": int((stable["term"] != "").sum()),
        "Coupled pairs": len(read_table(out / "networks/coupled_pairs.tsv")),
        "Edges": len(edges),
        "Direct": int(edges["direct"].sum()),
        "Report, MB": (out / "report.html").stat().st_size / 1e6,
    }


def unpacked(commit: str, out: Path) -> Path:
    """The library of `commit`, after a small run that has compiled its solver."""
    folder = out / commit
    if not folder.exists():
        folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", commit])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        tissue = write_tissue(folder, sections=1, spots=400, genes=100, regions=3)
        timed_run(tissue.section_paths, folder / "warm-up", library=folder / "workflow_lib")
    return folder / "workflow_lib"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--against", metavar="COMMIT", help="also time each run with this commit")
    parser.add_argument("--out", type=Path, default=Path("out/benchmark"))
    arguments, data = parser.parse_known_args()[0], data_argument()
    runs, rows = {}, []
    for name in arguments.runs:
        sections, options = [data / section for section in RUNS[name][0]], RUNS[name][1]
        run = runs[name] = timed_run(sections, arguments.out / name, options)
        rows.append(
            {"Run": name, **findings(arguments.out / name), "Seconds": run.seconds, "GB": run.gigabytes}
        )
        if commit := arguments.against:
            library = unpacked(commit, arguments.out.absolute())
            # That commit reads its own recipe, since it does not know later settings.
            own = [option.replace(str(CHECKOUT), str(library.parent)) for option in options]
            earlier = timed_run(sections, arguments.out / f"{name}-{commit}", own, library=library)
            runs[f"{name}, {commit}"] = earlier
            rows[-1][f"Time over {commit}'s"] = run.seconds / earlier.seconds
    print(markdown_table(rows), markdown_table(cost_rows(runs)), sep="\n")


if __name__ == "__main__":
    main()
