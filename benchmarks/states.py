"""What the test of states finds, and where it stays quiet.

python -m benchmarks.states [planted] [quiet] [halves] [dealt] [--seeds N] [--data FOLDER]
"""

import argparse
import logging
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

import svgmrf as sv
from benchmarks.common import data_argument, markdown_table
from svgmrf.demo.cell_sums import Place, markers, summed_cells
from svgmrf.estimator.tiles import random_half, spatial_tiles

Rows = Iterator[dict[str, Any]]
CHANGED = {gene: 3 ** (-1) ** (n + 1) for own in range(3) for n, gene in enumerate(markers(own)[:4])}
_SUPPLIED = dict.fromkeys(markers(0)[:4], 3)
QUIET = {
    "shares and depth": Place(amounts=(0.15, 1, 4, 1), depth=0.25),
    "a type is absent": Place(amounts=(0, 1, 1, 1)),
    "neighbours": Place(beside=(0, 1), amounts=(0.4, 3, 1, 1)),
    "another source": Place(also_from=_SUPPLIED),
    "another source beside it": Place(also_from=_SUPPLIED, beside=(0, 3)),
}
_READS = (2000, 400)


def analysed(adata: AnnData, **reading: Any) -> AnnData:
    sv.tl.programmes(adata, differential=False, pairs=False, terms=False, **(reading or {"unit_um": 1}))
    sv.tl.states(adata)
    return adata


def calls(adata: AnnData) -> pd.DataFrame:
    return sv.get.states(adata).query("adjusted_p < 0.05")


def planted(seeds: range) -> Rows:
    """12 genes change threefold in a region that also has other shares and a third of the depth."""
    changed = Place(folds=CHANGED, amounts=(0.5, 1, 2, 1), depth=1 / 3)
    for reads in _READS:
        draws = (summed_cells(Place(), changed, reads=reads, seed=seed, tissue=seed) for seed in seeds)
        true = [calls(analysed(adata))["gene"].isin(CHANGED) for adata in draws]
        yield {
            "reads": reads,
            "found": np.mean([own.sum() for own in true]),
            "false calls": sum((~own).sum() for own in true),
        }


def quiet(seeds: range) -> Rows:
    """The calls in all draws, where no cell type changes."""
    for name, place in QUIET.items():
        row: dict[str, Any] = {"what differs": name}
        for reads in _READS:
            draws = (summed_cells(Place(), place, reads=reads, seed=seed, tissue=seed) for seed in seeds)
            row[f"{reads} reads"] = sum(len(calls(analysed(adata))) for adata in draws)
        yield row


@cache
def _breast() -> AnnData:
    adata = sv.read(data_argument() / "breast")
    sv.tl.regions(adata)
    sv.tl.spatial_genes(adata)
    return adata


def halves(seeds: range) -> Rows:
    """Each half of breast finds its own programmes. A call is confirmed by the other half's 90% interval."""
    adata = _breast()
    regions = adata.obs["region"].to_numpy(str)
    tiles = spatial_tiles(adata.obsm["microns"], regions)
    for seed in seeds:
        half = random_half(tiles, regions, np.random.default_rng(seed))
        both = [analysed(adata[own].copy(), groupby="region") for own in (half, ~half)]
        for own, other in (both, both[::-1]):
            rows = calls(own).merge(
                sv.get.states(other), on=["gene", "region_a", "region_b"], suffixes=("_own", "")
            )
            along = rows["log2_ratio"] * np.sign(rows["log2_ratio_own"])
            confirmed = along > (rows["high"] - rows["log2_ratio"]) * 1.645 / 1.96
            yield {
                "seed": seed,
                "calls": len(calls(own)),
                "in the other half": len(rows),
                "confirmed": confirmed.sum(),
                "with a p there": rows["p"].notna().sum(),
                "confirmed beyond the margin": ((along > 0) & (rows["p"] < 0.1)).sum(),
            }


def dealt(seeds: range) -> Rows:
    """Breast's tiles, dealt at random into six regions."""
    adata = _breast().copy()
    tiles = spatial_tiles(adata.obsm["microns"], np.zeros(adata.n_obs))
    for seed in seeds:
        adata.obs["dealt"] = (np.random.default_rng(seed).permutation(tiles.max() + 1) % 6)[tiles].astype(str)
        analysed(adata, groupby="dealt")
        yield {"seed": seed, "rows": len(sv.get.states(adata)), "calls": len(calls(adata))}


def main() -> None:
    known = {case.__name__: case for case in (planted, quiet, halves, dealt)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--data", help="the folder that holds breast/")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    seeds = range(100, 100 + arguments.seeds)
    for name in arguments.cases or known:
        print(f"{known[name].__doc__}\n\n{markdown_table(list(known[name](seeds)))}", flush=True)


if __name__ == "__main__":
    main()
