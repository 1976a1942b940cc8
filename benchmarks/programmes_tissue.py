"""What programmes and coupled pairs find in real tissue, and how much of it returns in the other half."""

import json
import subprocess
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import special

import svgmrf as sv
from svgmrf.annotated.step import Step
from svgmrf.covariation.residuals import remove_programmes
from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.covariation.spots import gather_spots
from svgmrf.estimator.tiles import spatial_tiles
from svgmrf.results.programmes.activity import compare_strengths, levels_and_strengths
from svgmrf.results.programmes.members import SAME_PROGRAMME
from svgmrf.results.programmes.stored import stored_programmes

ALPHA = 0.05
STABLE = 0.5
Pairs = set[tuple[str, str]]
_TOP_GENES, _SHARED_TOP_GENES = 30, 15
# A lineage has a programme if one lists two of these.
LINEAGES = {
    "fibroblasts": {"COL1A1", "COL1A2", "COL3A1", "LUM", "DCN", "POSTN"},
    "macrophages": {"C1QA", "C1QB", "C1QC", "CD68", "CD163", "APOE"},
    "T cells": {"CD3D", "CD3E", "CD2", "TRAC", "TRBC2", "CD8A", "GZMA"},
    "plasma cells": {"MZB1", "JCHAIN", "IGKC", "IGHG1", "TNFRSF17"},
    "endothelium": {"VWF", "PECAM1", "CDH5", "CLEC14A", "FLT1", "EGFL7"},
    "hypoxia": {"VEGFA", "BNIP3", "NDRG1", "PGK1"},
    "myeloid cells": {"CD74", "CSF1R", "CD14"},
    "oligodendrocytes": {"PLP1", "MBP", "CNP", "MAG"},
}


def analyse(adata: AnnData) -> AnnData:
    sv.tl.regions(adata, embed=False)
    sv.tl.spatial_genes(adata)
    sv.tl.programmes(adata)
    return adata


def searched(adata: AnnData) -> float:
    """Finds its own regions, genes and programmes, and gives the processor seconds of the last."""
    sv.tl.regions(adata, embed=False)
    sv.tl.spatial_genes(adata)
    began = time.process_time()
    sv.tl.programmes(adata, terms=False, pairs=False, differential=False)
    return time.process_time() - began


def stable_sets(adata: AnnData) -> list[set[str]]:
    members = member_sets(adata)
    return [members[name] for name in sv.get.programmes(adata).query(f"stability >= {STABLE}")["programme"]]


def stable_returns(half: AnnData, other: AnnData) -> tuple[int, int]:
    """How many programmes of `half` are stable, and how many of those `other` has too."""
    found = returning(stable_sets(half), list(member_sets(other).values()))
    return found["Groups"], found["Returning"]


def top_genes(adata: AnnData) -> list[set[str]]:
    loadings = adata.varm["programmes"].set_axis(adata.var["gene"])
    return [set(loadings[name].nlargest(_TOP_GENES).index) for name in loadings]


def sharing_top_genes(first: list[set[str]], second: list[set[str]]) -> float:
    """How many groups share half of their top genes with one of the other half's: the mean of both ways."""
    shared = np.array([[len(own & other) for other in second] for own in first]) >= _SHARED_TOP_GENES
    return float(shared.any(axis=0).sum() + shared.any(axis=1).sum()) / 2


def cnmf_programmes(adata: AnnData, python: str) -> tuple[list[set[str]], float]:
    """cNMF's top genes and its processor seconds, from the interpreter of an environment that has it."""
    seen = adata.X.getnnz(axis=0) > 0
    counts = AnnData(
        adata.X[:, seen].astype(np.float32), var=pd.DataFrame(index=list(adata.var["gene"][seen]))
    )
    with tempfile.TemporaryDirectory() as folder:
        counts.write_h5ad(Path(folder) / "counts.h5ad")
        script = Path(__file__).resolve().with_name("programmes_peer.py")
        subprocess.run([python, "-I", script, folder, str(_TOP_GENES)], check=True, capture_output=True)
        found = json.loads((Path(folder) / "found.json").read_text())
    return [set(own) for own in found["genes"]], found["seconds"]


def likest_maps(adata: AnnData) -> float:
    """The largest correlation within regions, of either sign, between two stable programmes' maps."""
    maps = adata.obsm["programmes"][sv.get.programmes(adata).query(f"stability >= {STABLE}")["programme"]]
    within = maps - maps.groupby(adata.obs["region"], observed=True).transform("mean")
    return float(np.triu(within.corr().abs(), 1).max(initial=0))


def lineages_found(adata: AnnData) -> set[str]:
    lists = member_sets(adata).values()
    return {name for name, markers in LINEAGES.items() if any(len(markers & own) >= 2 for own in lists)}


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
    stable, has_term = summary["stability"] >= STABLE, summary["term"] != ""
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


def deal_tiles(adata: AnnData, piles: int, seed: int, *, within_regions: bool = False) -> np.ndarray:
    regions = adata.obs["region"].to_numpy(str) if within_regions else None
    tiles = spatial_tiles(adata.obsm["microns"], regions, adata.obs["section"].to_numpy(str))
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
    loadings = (
        first.varm["programmes"][sv.get.programmes(first).query("stable")["programme"]].fillna(0).to_numpy()
    )
    ends = (pd.Index(genes.iloc[columns]).get_indexer(pairs[end]) for end in ("gene_a", "gene_b"))
    again, variance = remove_programmes(scores, loadings[columns]).correlations(*ends)
    z = np.sign(pairs["correlation"].to_numpy()) * again / np.sqrt(variance)
    groups = (list(member_sets(half).values()) for half in (first, second))
    return returning(*groups) | _pair_figures(pair_set(pairs), z, known)


def calls_between_random_regions(adata: AnnData, regions: int, seeds: Iterable[int]) -> list[int]:
    """The tissue's programmes, compared between regions that are tiles dealt at random."""
    stored = stored_programmes(*Step.after(adata, "random_regions", "programmes", None))
    (whole, members), calls = stored.weighted_counts(), []
    for seed in seeds:
        spots = gather_spots(adata, whole.columns, deal_tiles(adata, regions, seed), depth=stored.depth)
        table = compare_strengths(levels_and_strengths(spots, members)[1])
        calls.append(int((table["adjusted_p"] < ALPHA).sum()))
    return calls


def _pair_figures(pairs: Pairs, z: np.ndarray, known: Pairs) -> dict[str, Any]:
    confirmed = float(np.mean(z > -special.ndtri(ALPHA)))
    return {"Pairs": len(pairs), "Confirmed": confirmed, "Known": len(pairs & known) / len(pairs)}
