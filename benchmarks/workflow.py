"""The whole workflow on real sections: what it finds, and its cost beside an earlier commit's."""

import argparse
from pathlib import Path

from benchmarks.common import data_argument, markdown_table
from benchmarks.timed_run import CHECKOUT, compiled_library, cost_rows, timed_run
from svgmrf.tables import read_table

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
_TARGETS = {"breast": "0.7 of 29f6455's time and 0.8 of its disk, in 2 GB"}


def findings(out: Path) -> dict[str, object]:
    programmes, networks = (read_table(out / folder / "summary.tsv") for folder in ("programmes", "networks"))
    return {
        "Spots": len(read_table(out / "regions/spots.tsv")),
        "Regions": len(networks),
        "Stable programmes": int(programmes["stable"].sum()),
        "Ties": networks["members"].sum(),
        "Links": networks["links"].sum(),
        "Pairs of genes": networks["edges"].sum(),
        "Specific hubs": int(read_table(out / "hubs/hubs.tsv")["is_specific"].sum()),
        "Report, MB": (out / "report.html").stat().st_size / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--against", metavar="COMMIT", help="also time each run with this commit")
    parser.add_argument("--out", type=Path, default=Path("out/benchmark"))
    arguments, data = parser.parse_known_args()[0], data_argument()
    compiled_library(None, arguments.out)
    runs, rows = {}, []
    for name in arguments.runs:
        sections, options = [data / section for section in RUNS[name][0]], RUNS[name][1]
        run = runs[name] = timed_run(sections, arguments.out / name, options)
        rows.append({"Run": name, **findings(arguments.out / name), **run.costs()})
        if commit := arguments.against:
            library = compiled_library(commit, arguments.out)
            # That commit reads its own recipe, since it does not know later settings.
            own = [option.replace(str(CHECKOUT), str(library.parent)) for option in options]
            earlier = timed_run(sections, arguments.out / f"{name}-{commit}", own, library=library)
            runs[f"{name}, {commit}"] = earlier
            rows[-1] |= run.beside(earlier, commit)
        rows[-1]["Target"] = _TARGETS.get(name, "")
    print(markdown_table(rows), markdown_table(cost_rows(runs)), sep="\n")


if __name__ == "__main__":
    main()
