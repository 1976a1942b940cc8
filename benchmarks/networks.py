"""Each region's network, its specific hubs and DeltaCon, each figure beside its target.

python -m benchmarks.networks [--cases breast glioblastoma cosmx_lung planted solver] [--seed N]

A tissue's regions are found once. Each variant of it is then analysed alone, from the spatial genes on.
"""

import argparse
import logging
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
from anndata import AnnData

import svgmrf as sv
from benchmarks.common import data_argument, markdown_table
from svgmrf.annotated.step import Step
from svgmrf.demo.mixture import planted_mixture, planted_networks
from svgmrf.estimator.fitting.solver import fuse
from svgmrf.estimator.tiles import random_half, spatial_tiles
from svgmrf.results.networks.joint_fit import stored_layers

Row = tuple[str, str, str]  # the check, what was measured, and the target
Edge = tuple[str, ...]
_TISSUES = {
    "breast": "breast",
    "glioblastoma": "glioblastoma_targeted",
    "cosmx_lung": "cells/cosmx_lung.h5ad",
}
# A spot covers some ten cells.
_TILE_SPOTS, _TILE_CELLS = 25, 250
_THINNED = 3  # the largest regions, one at a time


def variants(adata: AnnData, tile_size: int, seed: int) -> Iterator[tuple[str, AnnData]]:
    """The whole; with a quarter of one large region's reads; its halves; and with random regions."""
    rng, regions = np.random.default_rng(seed), adata.obs["region"].to_numpy(str)
    positions = np.asarray(adata.obsm["microns"])

    def part(rows: np.ndarray | slice = slice(None), labels: np.ndarray = regions) -> AnnData:
        obs, var = (
            pd.DataFrame({"region": labels}, adata.obs_names)[rows],
            pd.DataFrame(index=adata.var["gene"].to_numpy(str)),
        )
        own = AnnData(adata.X[rows].copy(), obs, var, obsm={"spatial": positions[rows]})
        own.obs["tile"] = spatial_tiles(positions[rows], own.obs["region"], size=tile_size)
        return own

    yield "whole", part()
    for region in pd.Series(regions).value_counts().index[:_THINNED]:
        thinned = part()
        inside = np.repeat(regions == region, np.diff(thinned.X.indptr))
        thinned.X.data[inside] = rng.binomial(thinned.X.data[inside], 0.25)
        thinned.X.eliminate_zeros()
        yield f"thinned {region}", thinned
    half = random_half(spatial_tiles(positions, regions, size=tile_size), regions, rng)
    yield "first", part(half)
    yield "second", part(~half)
    tiles = spatial_tiles(positions, None, size=tile_size)
    yield "random", part(labels=(rng.permutation(tiles.max() + 1)[tiles] % 4).astype(str))


def analysed(adata: AnnData) -> AnnData:
    if "selected" not in adata.var:
        sv.tl.spatial_genes(adata, unit_um=1)
    sv.tl.networks(adata)
    sv.tl.hubs(adata)
    sv.tl.compare(adata)
    return adata


def edges_of(adata: AnnData, named_as: AnnData) -> set[Edge]:
    """A tie is known by its gene. A link's programmes take the names of those that share most members."""
    shared = sv.get.programme_genes(adata).merge(sv.get.programme_genes(named_as), on="gene")
    name = shared.groupby("programme_x")["programme_y"].agg(lambda names: names.mode()[0]).to_dict()
    links = sv.get.network_links(adata)[["region", "programme_a", "programme_b"]].to_numpy()
    return {
        *map(tuple, sv.get.members(adata)[["region", "gene"]].to_numpy()),
        *map(tuple, sv.get.edges(adata)[["region", "gene_a", "gene_b"]].to_numpy()),
        *((region, *sorted(name.get(own, f"{own}?") for own in ends)) for region, *ends in links),
    }


def thinning(whole: AnnData, thinned: AnnData, region: str) -> Iterator[Row]:
    before, after = ({edge for edge in edges_of(own, whole) if edge[0] == region} for own in (whole, thinned))
    yield (
        f"Region {region} with a quarter of its reads: edges kept",
        _share(len(before & after), len(before)),
        "60%",
    )
    hubs = [
        set(sv.get.hubs(own).query("is_specific").groupby("region")["gene"].agg(set).get(region, ()))
        for own in (whole, thinned)
    ]
    yield "Its specific hubs kept", _share(len(hubs[0] & hubs[1]), len(hubs[0])), "45%"
    counts = [
        sv.get.network_summary(own).set_index("region")[["members", "links", "edges"]].sum(axis=1)
        for own in (whole, thinned)
    ]
    fold = np.exp(np.log((counts[0] + 1) / (counts[1] + 1)).drop(region).abs().max())
    yield "The largest change in another region's edges", f"{fold:.2f}-fold", "1.6-fold"


def confirmed(found: AnnData, other: AnnData) -> list[bool]:
    """For each specific hub: whether it covaries more with its programme in that region of `other` too.

    It shares no code with the networks: plain rates, an even mean of the members, and a bootstrap of tiles.
    """
    members = sv.get.programme_genes(found).groupby("programme")["gene"].agg(list)
    tile, depth = other.obs["tile"].to_numpy(), np.asarray(other.X.sum(axis=1))
    regions = other.obs.groupby("tile")["region"].first().to_numpy(str)
    labels, rng, results = np.unique(regions), np.random.default_rng(0), []
    # Regions × draws × tiles: how often each tile is drawn. The first draw is the tissue itself.
    draws = np.array(
        [[own, *rng.multinomial(own.sum(), own / own.sum(), 200)] for own in regions == labels[:, None]]
    )
    sizes = draws @ np.bincount(tile)
    for hub in sv.get.hubs(found).query("is_specific").itertuples():
        if not hub.programme:
            results.append(False)
            continue
        rates = (
            other[:, [hub.gene, *(own for own in members[hub.programme] if own != hub.gene)]].X.toarray()
            / depth
        )
        rates /= np.maximum(rates.mean(axis=0), 1e-12)
        gene, score = rates[:, 0], rates[:, 1:].mean(axis=1)
        x, y, xy = (draws @ np.bincount(tile, own) / sizes for own in (gene, score, gene * score))
        ties, here = np.arcsinh((xy - x * y) / score.std()), labels == hub.region
        gap = ties[here][0] - np.average(ties[~here], axis=0, weights=sizes[~here, 0])
        results.append(bool(gap[0] > 1.645 * gap[1:].std()))
    return results


def held_out_error(found: AnnData, other: AnnData) -> np.ndarray:
    """Of the ties that both halves measure, as `found` predicts them: fused, separate and pooled."""
    (seen, fusion), (again, _) = (
        stored_layers(*Step.after(own, "benchmark", "networks", None))["member"] for own in (found, other)
    )
    genes = [pd.Index(own.ends[:, 0]) for own in (seen, again)]
    shared = genes[0].drop_duplicates(keep=False).intersection(genes[1].drop_duplicates(keep=False))
    seen, again = (
        own[names.get_indexer_for(shared)] for own, names in zip((seen, again), genes, strict=True)
    )
    columns = [seen.regions.index(own) for own in again.regions if own in seen.regions]
    held_out = again.value[:, np.isin(again.regions, seen.regions)] + 0 * seen.value[:, columns]
    fits = (fusion._replace(gamma=gamma).solve(seen)[:, columns] for gamma in (fusion.gamma, 0, 1e6))
    return np.array([np.nanmean((held_out - own) ** 2) for own in fits])


def halves(first: AnnData, second: AnnData) -> Iterator[Row]:
    both = (first, second), (second, first)
    edges = [(edges_of(found, found), edges_of(other, found)) for found, other in both]
    returning = _share(sum(len(own & again) for own, again in edges), sum(len(own) for own, _ in edges))
    yield "Halves: edges that return", returning, "55%"
    hubs = [hub for pair in both for hub in confirmed(*pair)]
    yield "Halves: specific hubs confirmed", _share(sum(hubs), len(hubs)), "85%, of dozens"
    fused, separate, pooled = np.mean([held_out_error(*pair) for pair in both], axis=0)
    yield (
        "Fusion's held-out error, over separate and pooled fits'",
        f"{fused / separate:.2f}; {fused / pooled:.2f}",
        "under 1; at most 1",
    )


def tissue_rows(found: dict[str, AnnData]) -> Iterator[Row]:
    whole, random = found["whole"], found["random"]
    sv.tl.enrich(whole)
    terms = sv.get.hub_terms(whole).query("adjusted_p < 0.05")
    yield (
        "Specific hubs; their GO terms",
        f"{sv.get.hubs(whole)['is_specific'].sum()}; {len(terms)}",
        "dozens",
    )
    yield (
        "Pairs of regions that differ by DeltaCon",
        _share(sv.get.deltacon(whole)["differs"].sum(), len(sv.get.deltacon(whole))),
        "",
    )
    for name, own in found.items():
        if name.startswith("thinned "):
            yield from thinning(whole, own, name.removeprefix("thinned "))
    yield from halves(found["first"], found["second"])
    calls = sv.get.hubs(random)["is_specific"].sum(), sv.get.deltacon(random)["differs"].sum()
    yield "Random regions: specific hubs; pairs that differ", "{}; {}".format(*calls), "3; 0"


def tissue(name: str, seed: int) -> Iterator[Row]:
    adata = sv.read(data_argument() / _TISSUES[name])
    sv.tl.regions(adata)
    parts = variants(
        adata[adata.obs["region"].notna()], _TILE_CELLS if "cosmx" in name else _TILE_SPOTS, seed
    )
    yield from tissue_rows({variant: analysed(own) for variant, own in parts})


def planted(seed: int) -> Iterator[Row]:
    mixture = planted_mixture(weakened=1.6, seed=seed)
    mixture.cohort.var["selected"] = True
    hubs = sv.get.hubs(analysed(mixture.cohort)).query("is_specific")
    right = (hubs["region"] == "2") & hubs["gene"].isin(mixture.programmes[0])
    yield (
        "One programme stronger in region 2: specific hubs that are its members there",
        _share(right.sum(), len(right)),
        "",
    )
    differing = sv.get.deltacon(mixture.cohort).query("differs")
    yield (
        "Pairs that differ by DeltaCon",
        ", ".join(differing["region_a"] + "-" + differing["region_b"]),
        "1-2, 2-3",
    )
    for links, spots in ((1, 1000), (2, 1000), (2, 2000)):
        adata, truth = planted_networks(spots=spots, links=links, seed=seed)
        adata.var["selected"], scores = True, []
        for model in ("programmes", "genes"):
            sv.tl.networks(adata, model=model, weights="uniform", direct_edges=False)
            found = set(map(tuple, sv.get.edges(adata)[["region", "gene_a", "gene_b"]].to_numpy()))
            scores.append(f"{2 * len(found & truth) / (len(found) + len(truth)):.2f}")
        case = f"Planted {'trees' if links == 1 else 'loops'} of genes, {spots:,} spots a region: F1"
        yield case, scores[0], f"{scores[1]}, the model `genes`"


def solver(seed: int) -> Iterator[Row]:
    rng = np.random.default_rng(seed)
    values, precisions = rng.normal(size=(100_000, 10)), rng.lognormal(0, 0.7, (100_000, 10))
    precisions /= precisions.mean(axis=1, keepdims=True)
    unequal = rng.uniform(0.1, 0.5, (10, 10))
    for name, weights in (("unequal", unequal + unequal.T), ("equal", np.ones((10, 10)))):
        for q in (1, 2):
            seconds = []
            for own in (None, precisions) * 2:
                start = time.process_time()
                fuse(values, weights, mu=0.5, gamma=0.15, q=q, precisions=own)
                seconds.append(time.process_time() - start)
            yield f"Weighted over unweighted time: q = {q}, {name} W", f"{seconds[3] / seconds[2]:.2f}", "1.5"


def _share(some: int, total: int) -> str:
    return f"{some / total:.0%} of {total:,}" if total else "none to keep"


def main() -> None:
    cases = [*_TISSUES, "planted", "solver"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=cases, default=cases)
    parser.add_argument("--seed", type=int, default=1000)
    arguments = parser.parse_known_args()[0]
    logging.disable(logging.WARNING)
    for name in arguments.cases:
        rows = tissue(name, arguments.seed) if name in _TISSUES else globals()[name](arguments.seed)
        print(
            markdown_table([dict(zip((name, "Measured", "Target"), row, strict=True)) for row in rows]),
            flush=True,
        )


if __name__ == "__main__":
    main()
