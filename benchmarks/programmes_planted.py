"""How much of a planted mixture comes back from the counts, and what smoothness and shared reads add."""

from typing import Any

import numpy as np

import svgmrf as sv
from benchmarks.programmes_tissue import ALPHA, best_jaccard, member_sets, pair_set, stable_sets
from svgmrf.demo.mixture import planted_mixture
from svgmrf.demo.shared_reads import shared_reads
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
        "Stable": len(stable_sets(adata)),
        "Pairs": len(pairs),
        "Precision": scores.precision,
        "Recall": scores.recall,
        "True differences": int(true.sum()),
        "False differences": int((~true).sum()),
    }


def stable_among_smooth_genes(*, reach: float, regions: int, seed: int, genes: int = 60) -> int:
    """The genes are independent, with 80% of their latent variance smooth over `reach` microns, or none."""
    smooth: dict[str, Any] = {"own_smoothness": 0.8, "reach": reach} if reach else {}
    cohort = shared_reads(
        programmes=0, others=genes, reads=8 * genes, regions=regions, seed=seed, **smooth
    ).cohort
    sv.tl.programmes(cohort, terms=False, pairs=False, differential=False, unit_um=1)
    return len(stable_sets(cohort))


def one_programme_raised(*, seed: int, **shape: Any) -> dict[str, float]:
    """Independent programmes hold most reads. The first is raised in region 2, which must move no other."""
    tissue = shared_reads(raised=2, seed=seed, **shape)
    adata = tissue.cohort
    sv.tl.programmes(adata, terms=False, pairs=False, unit_um=1)
    found = member_sets(adata)
    ids = [max(found, key=lambda name: len(found[name] & own)) for own in tissue.programmes]
    inside = (adata.obs["region"] == "2").to_numpy()
    maps = adata.obsm["programmes"][ids].to_numpy()

    def partial(fields: np.ndarray) -> float:
        precision = np.linalg.inv(np.corrcoef(fields[inside].T))
        scaled = -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
        return float(scaled[np.triu_indices_from(scaled, 1)].mean())

    levels = sv.get.programmes_by_region(adata).pivot(index="programme", columns="region", values="level")
    shift = (levels["2"] - levels["1"])[ids[1:]].mean()
    planted = np.log2(
        np.exp(0.7 * tissue.activity[inside, 1:]).mean() / np.exp(0.7 * tissue.activity[~inside, 1:]).mean()
    )
    calls = sv.get.differential_programmes(adata).query(f"adjusted_p < {ALPHA}")
    return {
        "Programmes found": len(set(ids)),
        "Others' shift in level (log2), beyond the planted": float(shift - planted),
        "Maps' mean partial correlation, beyond the planted": partial(maps) - partial(tissue.activity),
        "Others that differ in strength": int(calls["programme"].isin(ids[1:]).sum()),
    }
