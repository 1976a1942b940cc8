"""Programmes, coupled pairs and direct edges: on real tissue, on its halves, and on planted counts."""

import argparse
from collections.abc import Callable
from functools import cache
from typing import Any

from anndata import AnnData

import svgmrf as sv
from benchmarks import programmes_planted as planted
from benchmarks import programmes_tissue as tissue
from benchmarks.common import data_argument, markdown_table

Rows = list[dict[str, Any]]


@cache
def analysed(name: str) -> AnnData:
    folder = data_argument() / name
    return tissue.analyse(sv.read(sorted(folder.glob("1*")) or folder))


def whole(seeds: range) -> Rows:
    known = tissue.known_pairs(data_argument())
    names = ("breast", "glioblastoma_targeted", "dlpfc")
    return [{"Tissue": name, **tissue.findings(analysed(name), known)} for name in names]


def halves(seeds: range) -> Rows:
    counts, known, rows = sv.read(data_argument() / "breast"), tissue.known_pairs(data_argument()), []
    for seed in seeds:
        first, second = map(tissue.analyse, tissue.deal_halves(counts, seed))
        ours = tissue.repeatability(first, second, known)
        plain = tissue.plain_correlation(first, second, known, ours["Pairs"])
        rows += [
            {"Seed": seed, "Method": "svgmrf", **ours},
            {"Seed": seed, "Method": "Plain correlation", **plain},
        ]
    return rows


def hotspot(seeds: range) -> Rows:
    """On the first of the same splits. It needs `pip install hotspotsc`."""
    both = tissue.deal_halves(sv.read(data_argument() / "breast"), seeds[0])
    return [{"Seed": seeds[0], "Method": "Hotspot", **tissue.returning(*map(tissue.hotspot_modules, both))}]


def random_regions(seeds: range) -> Rows:
    draws = range(seeds[0], seeds[0] + 20)
    calls = {
        count: tissue.calls_between_random_regions(analysed("breast"), count, draws) for count in (3, 10)
    }
    return [
        {"Regions": count, "Draws": len(own), "With a call": sum(map(bool, own))}
        for count, own in calls.items()
    ]


def mixture(seeds: range) -> Rows:
    return [{"Seed": seed, **planted.mixture_recovery(spots=2000, seed=seed)} for seed in seeds]


def independent(seeds: range) -> Rows:
    cases: dict[str, dict[str, Any]] = {
        "Median 3 counts": {},
        "Median 0.05 counts": {"median_count": 0.05},
        "A few genes dominate": {"abundance_spread": 2},
        "Each smooth in space": {"own_smoothness": 0.7},
    }
    rows = []
    for name, shape in cases.items():
        found = [planted.mixture_recovery(programmes=0, pairs=0, seed=seed, **shape) for seed in seeds]
        totals = {f"{kind}, in all": sum(own[kind] for own in found) for kind in ("Programmes", "Pairs")}
        rows.append({"Independent genes": name, "Draws": len(seeds), **totals})
    return rows


def direct(seeds: range) -> Rows:
    cases: list[tuple[str, dict[str, Any], range]] = [
        ("Loops", {"spots": 2000}, seeds[:3]),
        ("Loops", {"spots": 15_000}, seeds[:1]),
        ("Loops, in a panel of 60 genes", {"spots": 2000, "genes": 60}, seeds[:3]),
        ("Trees", {"spots": 500, "links": 1}, seeds[:3]),
    ]
    return [
        {
            "Network": name,
            "Spots a region": shape["spots"],
            "Seed": seed,
            **planted.edge_recovery(seed=seed, **shape),
        }
        for name, shape, own in cases
        for seed in own
    ]


CASES: dict[str, Callable[[range], Rows]] = {
    case.__name__: case for case in (whole, halves, random_regions, mixture, independent, direct, hotspot)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cases", nargs="+", choices=CASES, default=[name for name in CASES if name != "hotspot"]
    )
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--data", help="the folder of real tissues")
    arguments = parser.parse_args()
    for name in arguments.cases:
        rows = CASES[name](range(arguments.first_seed, arguments.first_seed + arguments.seeds))
        print(f"## {name}\n\n{markdown_table(rows)}", flush=True)


if __name__ == "__main__":
    main()
