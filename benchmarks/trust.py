"""Direct edges, coupled pairs and differential edges, in smooth genes and in few spots."""

import argparse
import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import svgmrf as sv
from benchmarks import trust_cases as cases
from benchmarks.common import data_argument, markdown_table
from benchmarks.programmes_tissue import deal_tiles
from svgmrf.demo.mixture import planted_networks

Rows = Iterator[dict[str, Any]]
# The width of the blur in microns, and the share of each gene's latent variance that is smooth.
SMOOTHNESS = ((0, 0), (100, 0.5), (250, 0.5), (400, 0.8))


def independent(seeds: range) -> Rows:
    """60 independent genes in 1,600 spots, with every pair offered as an edge: the draws with at most 2."""
    for reach, share in SMOOTHNESS:
        for regions in (1, 2):
            draws = (
                cases.smooth_genes(reach=reach, share=share, regions=regions, seed=seed) for seed in seeds
            )
            found = np.array([list(map(len, cases.direct_edges_and_pairs(cohort))) for cohort in draws])
            direct, pairs = (found <= 2).mean(axis=0)
            yield {"µm": reach, "regions": regions, "direct edges": direct, "pairs": pairs, "target": 0.9}


def differences(seeds: range) -> Rows:
    """The same genes in two regions: the draws with no differential edge."""
    for reach, share in SMOOTHNESS[2:]:
        quiet = []
        for seed in seeds[:10]:
            adata = cases.smooth_genes(reach=reach, share=share, regions=2, seed=seed)
            sv.tl.networks(adata, model="genes", unit_um=1, direct_edges=False, n_jobs=1)
            sv.tl.differential_edges(adata, n_jobs=1)
            quiet.append(not (sv.get.differential_edges(adata)["adjusted_p"] < cases.ALPHA).any())
        yield {"µm": reach, "draws": len(quiet), "quiet": np.mean(quiet), "target": 0.9}


def networks(seeds: range) -> Rows:
    """Direct edges of planted networks with loops, in 3 regions of 2,000 spots. Means over 3 seeds."""
    for genes in (200, 60):
        for reach, share in SMOOTHNESS[:3]:
            draws = (
                cases.smooth_networks(reach=reach, share=share, genes=genes, seed=seed)
                if reach
                else planted_networks(genes=genes, seed=seed)
                for seed in seeds[:3]
            )
            means = pd.DataFrame(cases.direct_scores(*draw) for draw in draws).mean()
            yield {
                "genes": genes,
                "µm": reach,
                **means,
                "target": "precision 0.85" + ", F1 0.80" * (not reach),
            }


def quarters(seeds: range) -> Rows:
    """Coupled pairs in each quarter of the breast tumour, run alone, and the share confirmed."""
    counts = sv.read(data_argument() / "breast")
    pile = deal_tiles(counts, 4, seeds[0])
    parts = [counts[pile == number].copy() for number in range(4)]
    for part in parts:
        sv.tl.regions(part)
        sv.tl.spatial_genes(part)
        sv.tl.programmes(part, terms=False, differential=False)
    found = [cases.confirmations(part, [other for other in parts if other is not part]) for part in parts]
    for name, own in [*enumerate(found, 1), ("all", pd.concat(found))]:
        yield {"quarter": name, "pairs": len(own), **own.mean(), "target": "0.85, of over 52 a quarter"}


def main() -> None:
    known = {case.__name__: case for case in (independent, differences, networks, quarters)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=known, default=list(known))
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--data", help="the folder of real tissues")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for name in arguments.cases:
        print(f"{known[name].__doc__}\n\n{markdown_table(list(known[name](seeds)))}", flush=True)


if __name__ == "__main__":
    main()
