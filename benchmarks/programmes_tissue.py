"""What programmes and coupled pairs find in real tissue, and how much of it returns in the other half."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import special

import svgmrf as sv
from svgmrf.annotated import records
from svgmrf.covariation.residuals import remove_programmes
from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.covariation.spots import gather_spots
from svgmrf.estimator.tiles import spatial_tiles
from svgmrf.results.programmes.activity import compare_strengths, levels_and_strengths
from svgmrf.results.programmes.members import SAME_PROGRAMME
from svgmrf.tissue.normalise import log_normalise

ALPHA = 0.05
Pairs = set[tuple[str, str]]


def analyse(adata: AnnData) -> AnnData:
    sv.tl.regions(adata)
    sv.tl.spatial_genes(adata)
    sv.tl.programmes(adata)
    return adata


def known_pairs(data: Path) -> Pairs:
    table = pd.concat(
        pd.read_csv(path, sep="\t", keep_default_na=False) for path in (data / "gold").glob("*.tsv.gz")
    )
    return {(min(pair), max(pair)) for pair in pair_set(table)}


def pair_set(table: pd.DataFrame) -> Pairs:
    return set(zip(table["gene_a"], table["gene_b"], strict=True))


def member_sets(adata: AnnData) -> dict[str, set[str]]:
    return {str(name): set(own) for name, own in sv.get.programme_genes(adata).groupby("programme")["gene"]}


def best_jaccard(genes: set[str], others: Iterable[set[str]]) -> float:
    return max((len(genes & other) / len(genes | other) for other in others), default=0)


def findings(adata: AnnData, known: Pairs) -> dict[str, Any]:
    summary, pairs = sv.get.programmes(adata), pair_set(sv.get.coupled_pairs(adata))
    stable, has_term = summary["stability"] >= 0.5, summary["term"] != ""
    return {
        "Programmes": len(summary),
        "Stable": int(stable.sum()),
        "With a term": int(has_term.sum()),
        "Both": int((stable & has_term).sum()),
        "Differences": int((sv.get.differential_programmes(adata)["adjusted_p"] < ALPHA).sum()),
        "Pairs": len(pairs),
        "Known": len(pairs & known) / max(len(pairs), 1),
        "COL1A1 with COL1A2": any({"COL1A1", "COL1A2"} <= own for own in member_sets(adata).values()),
    }


def deal_tiles(adata: AnnData, piles: int, seed: int) -> np.ndarray:
    tiles = spatial_tiles(adata.obsm["microns"], None, adata.obs["section"].to_numpy(str))
    return np.random.default_rng(seed).permutation(tiles.max() + 1)[tiles] % piles


def deal_halves(adata: AnnData, seed: int) -> list[AnnData]:
    pile = deal_tiles(adata, 2, seed)
    return [adata[pile == number].copy() for number in (0, 1)]


def returning(first: list[set[str]], second: list[set[str]]) -> dict[str, Any]:
    return {
        "Groups": len(first),
        "Returning": sum(best_jaccard(own, second) >= SAME_PROGRAMME for own in first),
    }


def repeatability(first: AnnData, second: AnnData, known: Pairs) -> dict[str, Any]:
    """A pair is confirmed by the same sign in the other half, beyond the same programmes, at p < 0.05."""
    pairs, genes = sv.get.coupled_pairs(first), first.var["gene"]
    columns = np.flatnonzero(first.var["selected"])
    scores = noise_aware_scores(gather_spots(second, columns, second.obs["region"].to_numpy(str)))
    loadings = first.varm["programmes"][records.require(first, "programmes").state["firm"]].to_numpy()
    ends = (pd.Index(genes.iloc[columns]).get_indexer(pairs[end]) for end in ("gene_a", "gene_b"))
    again, variance = remove_programmes(scores, loadings[columns]).correlations(*ends)
    z = np.sign(pairs["correlation"].to_numpy()) * again / np.sqrt(variance)
    groups = (list(member_sets(half).values()) for half in (first, second))
    return returning(*groups) | _pair_figures(pair_set(pairs), z, known)


def plain_correlation(first: AnnData, second: AnnData, known: Pairs, count: int) -> dict[str, Any]:
    """The `count` largest Pearson correlations of log-normalised counts, among the first half's genes."""
    columns = np.flatnonzero(first.var["selected"])
    found, again = (np.corrcoef(log_normalise(half.X)[:, columns].toarray().T) for half in (first, second))
    top = np.unravel_index(np.argsort(-np.abs(np.triu(found, 1)), axis=None)[:count], found.shape)
    names = np.sort(first.var["gene"].to_numpy(str)[columns][np.array(top)], axis=0)
    z = np.sign(found[top]) * np.arctanh(again[top]) * np.sqrt(second.n_obs - 3)
    return _pair_figures(set(zip(*names, strict=True)), z, known)


def hotspot_modules(adata: AnnData, genes: int = 1000) -> list[set[str]]:
    """As in Hotspot's tutorial for spatial data, with its model for UMI counts."""
    import hotspot

    counts = AnnData(adata.X.tocsc(), obs=adata.obs, var=adata.var, obsm={"microns": adata.obsm["microns"]})
    counts = counts[:, counts.X.getnnz(axis=0) >= 50].copy()
    peer = hotspot.Hotspot(counts, model="danb", latent_obsm_key="microns", umi_counts_obs_key="total_counts")
    peer.create_knn_graph(weighted_graph=False, n_neighbors=30, approx_neighbors=False)
    tested = peer.compute_autocorrelations(jobs=1)
    peer.compute_local_correlations(tested[tested["FDR"] < ALPHA].nlargest(genes, "Z").index, jobs=1)
    modules = peer.create_modules(min_gene_threshold=20, core_only=True, fdr_threshold=ALPHA)
    return [set(own.index) for number, own in modules.groupby(modules) if number != -1]


def calls_between_random_regions(adata: AnnData, regions: int, seeds: Iterable[int]) -> list[int]:
    """The tissue's programmes, compared between regions that are tiles dealt at random."""
    members = member_sets(adata)
    columns = np.flatnonzero(adata.var["gene"].isin(set().union(*members.values())))
    places = {
        name: np.flatnonzero(adata.var["gene"].iloc[columns].isin(own)) for name, own in members.items()
    }
    calls = []
    for seed in seeds:
        spots = gather_spots(adata, columns, deal_tiles(adata, regions, seed))
        table = compare_strengths(levels_and_strengths(spots, places)[1])
        calls.append(int((table["adjusted_p"] < ALPHA).sum()))
    return calls


def _pair_figures(pairs: Pairs, z: np.ndarray, known: Pairs) -> dict[str, Any]:
    confirmed = float(np.mean(z > -special.ndtri(ALPHA)))
    return {"Pairs": len(pairs), "Confirmed": confirmed, "Known": len(pairs & known) / len(pairs)}
