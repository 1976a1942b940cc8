"""Programmes and coupled pairs: on real tissue, on its halves, and on planted counts.

The cases after `depth` run only when they are named. `cnmf` needs `--cnmf-python`, the interpreter of an
environment with `pip install cnmf==1.7.1`, and takes two minutes a split.
"""

import argparse
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from anndata import AnnData

import svgmrf as sv
from benchmarks import programmes_planted as planted
from benchmarks import programmes_tissue as tissue
from benchmarks.common import data_argument, markdown_table

Rows = list[dict[str, Any]]


_SOLID = {"fibroblasts", "macrophages", "T cells", "plasma cells", "endothelium"}
_LINEAGES = {
    "breast": _SOLID,
    "cells/cosmx_lung.h5ad": _SOLID,
    "cells/xenium_breast.h5ad": _SOLID,
    "glioblastoma_targeted": {"hypoxia", "myeloid cells", "endothelium"},
    "dlpfc": {"oligodendrocytes"},
}
_HALVED = (
    ("breast", 2000),
    ("breast", None),
    ("glioblastoma_targeted", None),
    ("cells/cosmx_lung.h5ad", None),
)
_DRAWS_PER_SEED = 4


def read(name: str) -> AnnData:
    folder = data_argument() / name
    return sv.read(sorted(folder.glob("1*")) or folder)


@cache
def analysed(name: str) -> AnnData:
    return tissue.analyse(read(name))


def whole(seeds: range) -> Rows:
    known = tissue.known_pairs(data_argument())
    return [
        {
            "Tissue": name,
            **tissue.findings(analysed(name), known),
            "Likest stable maps (breast: under 0.8)": tissue.likest_maps(analysed(name)),
            "Lineages missed (none)": ", ".join(sorted(wanted - tissue.lineages_found(analysed(name)))),
        }
        for name, wanted in _LINEAGES.items()
    ]


def stable(seeds: range) -> Rows:
    """Each half is run alone, with its own regions and genes. A piece is cut off in a random direction."""
    rows = []
    for name, spots in _HALVED:
        counts, found = read(name), []
        for seed in seeds:
            along = counts.obsm["microns"] @ np.random.default_rng(seed).standard_normal(2)
            both = tissue.deal_halves(counts[np.sort(np.argsort(along)[:spots])], seed)
            for half in both:
                tissue.searched(half)
            found += [tissue.stable_returns(*both), tissue.stable_returns(*both[::-1])]
        marked, returned = zip(*found, strict=True)
        rows.append(
            {
                "Tissue": name,
                "Spots": spots or counts.n_obs,
                "Stable a half (at least 6)": sum(marked) / len(marked),
                "Fewest": min(marked),
                "Share that returns (0.85)": sum(returned) / max(sum(marked), 1),
                "Each half": " ".join(f"{back}/{own}" for own, back in found),
            }
        )
    return rows


def cnmf(seeds: range, python: str | None = None) -> Rows:
    if python is None:
        raise SystemExit("The case cnmf needs --cnmf-python.")
    counts, rows = read("breast"), []
    for seed in seeds:
        both = tissue.deal_halves(counts, seed)
        theirs, their_seconds = zip(*(tissue.cnmf_programmes(half, python) for half in both), strict=True)
        seconds = sum(map(tissue.searched, both))
        rows.append(
            {
                "Seed": seed,
                "Share 15 of 30 genes (as cNMF)": tissue.sharing_top_genes(*map(tissue.top_genes, both)),
                "cNMF": tissue.sharing_top_genes(*theirs),
                "Seconds of the search": seconds,
                "Over cNMF's (0.1)": seconds / sum(their_seconds),
            }
        )
    return rows


def smooth(seeds: range) -> Rows:
    draws = range(seeds[0], seeds[0] + _DRAWS_PER_SEED * len(seeds))
    return [
        {
            "Smooth over, µm": reach,
            "Regions": regions,
            "Draws": len(draws),
            "With a stable programme (a tenth at most)": sum(
                planted.stable_among_smooth_genes(reach=reach, regions=regions, seed=seed) > 0
                for seed in draws
            ),
        }
        for reach in (0, 100, 250, 400)
        for regions in (1, 2)
    ]


def depth(seeds: range) -> Rows:
    """All but the number of programmes, 10, should be about 0."""
    return [{"Seed": seed, **planted.one_programme_raised(seed=seed)} for seed in seeds]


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


_USUAL = (stable, whole, smooth, mixture, depth)
CASES: dict[str, Callable[[range], Rows]] = {
    case.__name__: case for case in (*_USUAL, random_regions, independent, cnmf)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=[case.__name__ for case in _USUAL])
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--data", help="the folder of real tissues")
    parser.add_argument("--cnmf-python")
    arguments = parser.parse_args()
    cases = CASES | {"cnmf": partial(cnmf, python=arguments.cnmf_python)}
    for name in arguments.cases:
        rows = cases[name](range(arguments.first_seed, arguments.first_seed + arguments.seeds))
        print(f"## {name}\n\n{markdown_table(rows)}", flush=True)


if __name__ == "__main__":
    main()
