"""Links between programmes, each figure beside its target.

python -m benchmarks.links [--cases spots cells halves dealt splits patients million] [--draws N] [--seed N]

Simulated counts go through `sv.tl.programmes` and `sv.tl.links`. The million cells are run only when named.
"""

import argparse
import logging
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

import svgmrf as sv
from benchmarks.common import data_argument, markdown_table
from benchmarks.programmes_tissue import deal_tiles
from svgmrf.annotated.cohort import as_cohort, cohort_facts
from svgmrf.annotated.step import Step
from svgmrf.covariation.spots import steady_depth
from svgmrf.demo.linked_programmes import (
    REWIRED,
    SHARED,
    Pair,
    Planted,
    planted_cells,
    planted_links,
    planted_patients,
)
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.links.scores import link_scores, own_genes
from svgmrf.results.networks.links.tables import link_tables
from svgmrf.results.programmes.stored import stored_programmes

Row = tuple[str, str, str]  # the case, what was measured, and the target
ALPHA = 0.05
_TISSUES = {"breast": "breast", "cosmx_lung": "cells/cosmx_lung.h5ad"}
_VARIANTS: dict[str, dict[str, Any]] = {
    "": {},
    ", one region at a third of the depth": {"reads": (3000, 1000)},
    ", one programme absent from a region": {"absent": "genes"},
}


def with_links(adata: AnnData) -> AnnData:
    sv.tl.programmes(adata, differential=False, pairs=False, terms=False)
    sv.tl.links(adata)
    return adata


def significant(planted: Planted, table: pd.DataFrame) -> list[Pair]:
    """The planted numbers of each significant row's programmes, with −1 for one that was not planted."""
    number = planted.numbers(sv.get.programme_genes(planted.adata))
    ends = table.loc[table["adjusted_p"] < ALPHA, PAIR].to_numpy()
    return [(min(number[a], number[b]), max(number[a], number[b])) for a, b in ends]


def spots(seeds: range) -> Iterator[Row]:
    tables = (sv.get.links, sv.get.region_links, sv.get.differential_links)
    for name, options in _VARIANTS.items():
        quiet = 0
        for seed in seeds:
            planted = planted_links(seed=seed, **options)
            with_links(planted.adata)
            quiet += not any(significant(planted, table(planted.adata)) for table in tables)
        yield f"10 independent programmes{name}", f"nothing in {quiet} of {len(seeds)}", "9 of 10"
    harder: dict[str, dict[str, Any]] = {
        ", wholly smooth": {"smooth_share": 1},
        ", 20 genes outside": {"outside": 20, "inside": 0.97},
    }
    for name, options in ({"": {}} | harder).items():
        found: dict[str, list[Pair]] = {"shared": [], "one-region": []}
        drawn = seeds[::2] if options else seeds
        for seed in drawn:
            planted = planted_links(SHARED, REWIRED, seed=seed, **options)
            found["shared"] += significant(planted, sv.get.links(with_links(planted.adata)))
            found["one-region"] += significant(planted, sv.get.differential_links(planted.adata))
        for kind, wanted, true in (("shared", SHARED, SHARED + REWIRED), ("one-region", REWIRED, REWIRED)):
            power = sum(pair in wanted for pair in found[kind]) / len(wanted) / len(drawn)
            false = sum(pair not in true for pair in found[kind]) / max(len(found[kind]), 1)
            yield f"4 {kind} links{name}", f"power {power:.2f}, false {false:.2f}", "0.9, 0.1"


def cells(seeds: range) -> Iterator[Row]:
    for spill in (0, 0.1):
        right = 0
        for seed in seeds:
            planted = planted_cells(spill=spill, seed=seed)
            right += significant(planted, sv.get.links(with_links(planted.adata)).query("partial > 0")) == [
                (0, 1)
            ]
        yield f"6 cell types, {spill:.0%} spilt", f"that link alone in {right} of {len(seeds)}", "9 of 10"


@cache
def _tissue(name: str) -> AnnData:
    adata = sv.read(data_argument() / _TISSUES[name])
    sv.tl.regions(adata)
    sv.tl.spatial_genes(adata)
    return adata[adata.obs["region"].notna()].copy()


def _links_elsewhere(found: AnnData, other: AnnData) -> dict[str, pd.DataFrame]:
    """The links of the programmes of `found`, in other spots or other regions."""
    programmes = stored_programmes(*Step.after(found, "links", "programmes", None))
    cohort, regions = as_cohort(other), other.obs["region"].to_numpy(str)
    genes, depth = own_genes(programmes.loadings, programmes.weights), steady_depth(cohort, regions)
    single = cohort_facts(other)["single_cells"]
    scores = link_scores(cohort, np.arange(other.n_obs), regions, genes, depth, cells=single)
    return link_tables(scores, list(genes), programmes.stable, programmes.technical)


def repeated(first: pd.DataFrame, second: pd.DataFrame, value: str) -> list[int]:
    """Significant in `first`; and of those, tested in `second`, of the same sign, and confirmed there."""
    key = [column for column in first if column.startswith(("programme_", "region"))]
    both = first[first["adjusted_p"] < ALPHA].merge(second, on=key, how="left", suffixes=("", "_again"))
    same = both[value] * both[f"{value}_again"] > 0
    return [
        len(both),
        both["p_again"].notna().sum(),
        same.sum(),
        (same & (both["p_again"] < 2 * ALPHA)).sum(),
    ]


def halves(seeds: range) -> Iterator[Row]:
    for name in _TISSUES:
        adata, links, differences = _tissue(name), [], []
        for seed in seeds[:2]:
            side = deal_tiles(adata, 2, seed, within_regions=True)
            parts = [adata[side == own].copy() for own in (0, 1)]
            for found, other in (parts, parts[::-1]):
                again = _links_elsewhere(with_links(found), other)
                links.append(repeated(sv.get.links(found), again["links"], "partial"))
                own = sv.get.differential_links(found)
                differences.append(repeated(own, again["differential_links"], "difference"))
        total, _, _, confirmed = np.sum(links, axis=0)
        measured = f"{total / len(links):.0f} a half (least {np.min(links, axis=0)[0]})"
        yield f"Halves of {name}: links", f"{measured}, {confirmed / max(total, 1):.0%} confirmed", "10, 85%"
        total, tested, same, confirmed = np.sum(differences, axis=0)
        measured = f"{total} in {len(links)} halves; of {tested} testable, {same} keep their sign"
        yield (
            f"Halves of {name}: differences",
            f"{measured} and {confirmed} are confirmed",
            "80% confirmed, or none",
        )


def dealt(seeds: range) -> Iterator[Row]:
    """Regions that are dealt at random differ in nothing, so the programmes are found once, without any."""
    whole, quiet = _tissue("breast").copy(), 0
    whole.obs["region"] = "all"
    adata = whole.copy()
    with_links(whole)
    for seed in seeds:
        adata.obs["region"] = deal_tiles(adata, 3, seed).astype(str)
        quiet += not (_links_elsewhere(whole, adata)["differential_links"]["adjusted_p"] < ALPHA).any()
    yield "Breast tiles dealt into three regions", f"no difference in {quiet} of {len(seeds)}", "9 of 10"


def splits(_: range) -> Iterator[Row]:
    adata = sv.read(sorted((data_argument() / "her2").glob("*.h5ad")))
    sv.tl.regions(adata)
    sv.tl.spatial_genes(adata)
    patient = with_links(adata).obs["section"].astype(str).str[0]
    first, *others = sorted(set(patient))
    calls = []
    for group in combinations(others, 3):
        adata.obs["patient"], adata.obs["condition"] = (
            patient,
            np.where(patient.isin([first, *group]), "a", "b"),
        )
        sv.tl.patients(adata)
        calls.append((sv.get.link_tests(adata)["adjusted_p"] < ALPHA).any())
    tested = sv.get.link_tests(adata)["p"].notna().sum()
    yield (
        f"her2 patients split in all ways, {tested} pairs",
        f"a call in {sum(calls)} of {len(calls)}",
        "3 of 35",
    )


def patients(seeds: range) -> Iterator[Row]:
    found = []
    for seed in seeds:
        planted = planted_patients(SHARED[:1], seed=seed)
        sv.tl.patients(with_links(planted.adata))
        found.append(significant(planted, sv.get.link_tests(planted.adata)))
    right = sum(SHARED[0] in own for own in found)
    measured = f"found in {right} of {len(seeds)}, with {sum(map(len, found)) - right} others in all"
    yield "6 patients against 6, one link lost", measured, "8 of 10"


def million(seeds: range, count: int = 1_000_000) -> Iterator[Row]:
    """Memory is what `sv.tl.links` allocates beside the counts, in a second call, since tracing is slow."""
    adata = planted_cells(cells=count, abundance=(1,) * 20, reads=100, seed=seeds[0]).adata
    adata.obs["region"] = (adata.obsm["spatial"][:, 0] * 4 // (adata.obsm["spatial"].max() + 1)).astype(str)
    sv.tl.programmes(adata, differential=False, pairs=False, terms=False)
    start = time.perf_counter()
    sv.tl.links(adata)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    sv.tl.links(adata)
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    case = f"{count:,} cells, {len(sv.get.programmes(adata))} programmes, 4 regions"
    yield case, f"{seconds:.0f} s, {peak:.2f} GB", "60 s, 2 GB"


CASES: dict[str, Callable[[range], Iterator[Row]]] = {
    case.__name__: case for case in (spots, cells, halves, dealt, splits, patients, million)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES)[:-1])
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1000)
    arguments = parser.parse_known_args()[0]
    logging.disable(logging.WARNING)
    seeds = range(arguments.seed, arguments.seed + arguments.draws)
    for name in arguments.cases:
        rows = [dict(zip(("Case", "Measured", "Target"), row, strict=True)) for row in CASES[name](seeds)]
        print(markdown_table(rows), flush=True)


if __name__ == "__main__":
    main()
