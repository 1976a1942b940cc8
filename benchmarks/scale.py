"""The whole default workflow on a simulated cohort with a real section's genes and density.

python -m benchmarks.scale --sections 20 60 [--against COMMIT]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import markdown_table
from benchmarks.timed_run import compiled_library, cost_rows, timed_run
from svgmrf.demo.expression import PlantedGenes, draw_counts, plant_genes
from svgmrf.demo.gene_names import name_genes
from svgmrf.demo.hidden import HiddenProgrammes, plant_hidden_programmes
from svgmrf.demo.recovery import recovery
from svgmrf.demo.slide import lay_section, region_names
from svgmrf.demo.space_ranger import write_section
from svgmrf.demo.tissue import TRUE_EDGES, TRUE_GENES, TRUE_LINKS, TRUE_PROGRAMMES, TRUE_SPOTS, named_edges
from svgmrf.tables import read_table, write_table

# Genes and counts a spot. The first has about 5,000 detected genes a spot, as a deep tumour section has.
# In the second all network genes can be selected, so the recall of edges means something.
_SHAPES = {"real": (15_000, 7500), "networks": (2000, 10_000)}
_REGIONS = 5
# The counts that a programme's member has in a spot, at the least. Fainter members rank below thousands of
# network genes and are not chosen, which would leave the labels, regulators and links with no work.
_MEMBER_COUNTS = 3
_TARGETS = {20: "0.8 of 29f6455's time", 60: "3.5 times the time of 20, in 8 GB"}


@cache
def _planted(shape: str, programmes: int, seed: int) -> tuple[PlantedGenes, HiddenProgrammes, pd.DataFrame]:
    rng, (genes, depth) = np.random.default_rng(seed), _SHAPES[shape]
    planted = plant_genes(genes=genes, regions=_REGIONS, rng=rng)
    hidden = plant_hidden_programmes(programmes, len(planted.modules), rng, _REGIONS)
    shares = planted.shares.copy()
    shares[:, hidden.members] += _MEMBER_COUNTS / depth
    planted = replace(planted, shares=shares)
    ids = [f"SIMULATED{number:06d}" for number in range(genes)]
    names = name_genes(planted.edges(), genes, rng, list(hidden.members))
    return planted, hidden, pd.DataFrame({"gene_id": ids, "gene": names})


def simulated_section(number: int, folder: Path, arguments: argparse.Namespace) -> Path:
    """As in the demo's tissue, but each section alone and in one draw. One that is there is kept."""
    path, (genes, depth) = folder / f"simulated_{number + 1}", _SHAPES[arguments.shape]
    if not (path / TRUE_SPOTS).exists():
        planted, hidden, names = _planted(arguments.shape, arguments.programmes, arguments.seed)
        rng = np.random.default_rng([arguments.seed, number + 1])
        angle = rng.uniform(0, 2 * np.pi) if number else 0.0
        slide = lay_section(
            spots=arguments.spots, regions=_REGIONS, hd=False, angle=angle, mirrored=number % 2 == 1
        )
        region, trend = slide.tissue["region"].to_numpy(), slide.tissue["depth_trend"].to_numpy()
        depths = depth * np.exp(rng.normal(0, 0.15) + 0.25 * trend + rng.normal(0, 0.25, len(region)))
        activity = hidden.activity(slide.tissue[["x_um", "y_um"]].to_numpy(), region, rng)
        factors = hidden.applied(np.exp(0.05 * rng.standard_normal(genes)), activity)
        write_section(path, slide, names, [draw_counts(planted, region, depths, factors, rng)])
        spots = slide.tissue[["barcode"]].assign(region=region_names(slide.tissue["region"]))
        write_table(spots.assign(section=path.name), path / TRUE_SPOTS)
    return path


def write_truth(sections: list[Path], arguments: argparse.Namespace) -> None:
    """Beside the sections, as `recovery` reads it."""
    planted, hidden, genes = _planted(arguments.shape, arguments.programmes, arguments.seed)
    folder = sections[0].parent
    write_table(pd.concat(read_table(section / TRUE_SPOTS) for section in sections), folder / TRUE_SPOTS)
    is_spatial = np.arange(len(genes)) < len(planted.modules) + hidden.members.size
    write_table(genes.assign(spatial=is_spatial, module=pd.Series(planted.modules)), folder / TRUE_GENES)
    write_table(hidden.table(genes["gene"].to_numpy()), folder / TRUE_PROGRAMMES)
    write_table(hidden.link_table(), folder / TRUE_LINKS)
    write_table(named_edges(planted.edges(), genes["gene"].to_numpy()), folder / TRUE_EDGES)


def findings(tissue: Path, out: Path) -> dict[str, Any]:
    spots, found = read_table(out / "regions/spots.tsv"), recovery(tissue, out)
    return {
        "Spots": len(spots),
        "Genes a spot": spots["detected_genes"].median(),
        "Regions": found.found_regions,
        "ARI": found.ari,
        "Programmes": str(found.programmes),
        "Links": str(found.links),
        "Pairs of genes: precision": found.precision,
        "Their F1": found.f1,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", type=int, nargs="+", default=[2, 20], help="one run for each number")
    parser.add_argument("--shape", choices=_SHAPES, default="real")
    parser.add_argument("--spots", type=int, default=3500)
    parser.add_argument("--programmes", type=int, default=6, help="to plant, so that every result has work")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--against", metavar="COMMIT", help="also time the first run with this commit")
    parser.add_argument("--out", type=Path, default=Path("out/scale"))
    arguments = parser.parse_args()
    case = f"{arguments.shape}_{arguments.spots}_{arguments.programmes}_{arguments.seed}"
    simulate = partial(simulated_section, folder=arguments.out / f"tissue_{case}", arguments=arguments)
    with ProcessPoolExecutor(2) as pool:
        sections = list(pool.map(simulate, range(max(arguments.sections))))
    write_truth(sections, arguments)
    compiled_library(None, arguments.out)
    runs = {}
    rows: list[dict[str, Any]] = []
    for number in arguments.sections:
        out = arguments.out / f"results_{case}_{number}"
        run = runs[f"{number} sections"] = timed_run(sections[:number], out)
        row = {"Sections": number, **findings(sections[0].parent, out), **run.costs()}
        if rows:
            row[f"Time over {rows[0]['Sections']} sections'"] = run.seconds / rows[0]["Seconds"]
        elif commit := arguments.against:
            library = compiled_library(commit, arguments.out)
            earlier = timed_run(sections[:number], out.with_name(f"{out.name}_{commit}"), library=library)
            runs[f"{number} sections, {commit}"] = earlier
            row |= run.beside(earlier, commit)
        rows.append(row | {"Target": _TARGETS.get(number, "")})
        # After each size, because the next may take half an hour.
        print(markdown_table(rows), markdown_table(cost_rows(runs)), sep="\n", flush=True)


if __name__ == "__main__":
    main()
