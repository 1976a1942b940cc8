"""How much of a planted mixture, or of planted networks, comes back from the counts."""

from typing import Any

import numpy as np

import svgmrf as sv
from benchmarks.programmes_tissue import ALPHA, best_jaccard, member_sets, pair_set
from svgmrf.demo.mixture import planted_mixture, planted_networks
from svgmrf.estimator.generator import EdgeScores
from svgmrf.results.programmes.members import SAME_PROGRAMME


def mixture_recovery(**shape: Any) -> dict[str, Any]:
    """With the planted regions and all genes. The true differences are the first programme's, in region 2."""
    mixture = planted_mixture(**shape)
    adata = mixture.cohort
    adata.var["selected"] = True
    sv.tl.programmes(adata, terms=False, unit_um=1)
    found, planted = member_sets(adata), [set(own) for own in mixture.programmes]
    weakened = [name for name, own in found.items() if best_jaccard(own, planted[:1]) >= SAME_PROGRAMME]
    calls = sv.get.differential_programmes(adata).query(f"adjusted_p < {ALPHA}")
    true = calls["programme"].isin(weakened) & (
        ((calls["region_a"] == "2") & (calls["log2_ratio"] < 0))
        | ((calls["region_b"] == "2") & (calls["log2_ratio"] > 0))
    )
    pairs = pair_set(sv.get.coupled_pairs(adata))
    scores = EdgeScores.from_counts(
        correct=len(pairs & mixture.pairs), found=len(pairs), true=len(mixture.pairs)
    )
    return {
        "Programmes": len(found),
        "Planted ones among them": sum(
            best_jaccard(own, found.values()) >= SAME_PROGRAMME for own in planted
        ),
        "Pairs": len(pairs),
        "Precision": scores.precision,
        "Recall": scores.recall,
        "True differences": int(true.sum()),
        "False differences": int((~true).sum()),
    }


def edge_recovery(**shape: Any) -> dict[str, float]:
    adata, truth = planted_networks(**shape)
    adata.var["selected"] = True
    sv.tl.networks(adata, unit_um=1, n_jobs=1)
    edges = sv.get.edges(adata)
    is_true = np.array(
        [edge in truth for edge in zip(edges["region"], edges["gene_a"], edges["gene_b"], strict=True)]
    )
    figures: dict[str, float] = {}
    for name, chosen in (("All edges", is_true), ("Direct", is_true[edges["direct"]])):
        scores = EdgeScores.from_counts(correct=int(chosen.sum()), found=len(chosen), true=len(truth))
        figures |= {f"{name}: precision": scores.precision, f"{name}: F1": scores.f1}
    return figures
