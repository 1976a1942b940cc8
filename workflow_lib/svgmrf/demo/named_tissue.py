"""Simulated tissue under real gene names: planted programmes, their faint factors, and decoys."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from anndata import AnnData
from scipy import sparse

from svgmrf.demo.mixture import counted_cohort, planted_layout, smooth_fields
from svgmrf.inputs.annotation import shipped_chromosomes, shipped_transcription_factors

FACTOR_COUNTS = 0.2  # in a spot, for planted factors and decoys alike


@dataclass(frozen=True)
class NamedTissue:
    cohort: AnnData  # with `obs["region"]`; neither factors nor decoys are among the selected genes
    programmes: list[set[str]]
    factors: list[str]  # one for each programme
    decoys: list[str]


def human_symbols() -> list[str]:
    """Genes that are no transcription factors, and that quality control leaves alone."""
    placed = {gene for genes in shipped_chromosomes("human").values() for gene in genes}
    return sorted(placed - shipped_transcription_factors())


def named_tissue(
    *,
    spots: int = 3600,
    programmes: int = 10,
    members: int = 15,
    others: int = 250,
    decoys: int = 100,
    effect: float = 0.6,
    first_names: Sequence[str] = (),
    symbols: Sequence[str] = (),
    seed: int = 0,
) -> NamedTissue:
    """Two regions, in which the first programme is raised in one and the second in the other.

    All is partly smooth in space, depths differ, and a spot's reads are shared out. A factor's log rate rises
    by `effect` with each standard deviation of its programme. Decoys are smooth factors that follow nothing.
    Genes are named by `first_names`, and then at random from `symbols` or from all human genes.
    """
    rng = np.random.default_rng(seed)
    positions, region = planted_layout(spots // 2, 2)
    inside, n_genes = programmes * members, programmes * members + others
    activity = smooth_fields(positions, programmes, rng, share=0.6, reach=250)
    activity += 1.5 * (region[:, None] == np.arange(programmes))
    log_rates = 0.4 * rng.standard_normal((len(region), n_genes)) + rng.normal(0, 0.7, n_genes)
    log_rates[:, :inside] += 0.5 + activity.repeat(members, axis=1) * rng.uniform(0.5, 0.9, inside)
    faint = np.hstack([effect * activity, 0.8 * smooth_fields(positions, decoys, rng, share=1, reach=300)])
    reads = 6 * n_genes * np.exp(0.35 * smooth_fields(positions, 1, rng))
    rates = np.exp(np.hstack([log_rates, faint])) * reads / np.exp(log_rates).sum(axis=1, keepdims=True)
    rates[:, n_genes:] *= FACTOR_COUNTS / rates[:, n_genes:].mean(axis=0)
    cohort = counted_cohort(np.zeros_like(rates), positions, region, rng)
    cohort.X = sparse.csr_matrix(rng.poisson(rates).astype(np.int32))
    cohort.obs["total_counts"] = np.asarray(cohort.X.sum(axis=1)).ravel()

    all_factors = sorted(shipped_transcription_factors("sequence_specific") - set(first_names))
    factors = rng.choice(all_factors, programmes + decoys, replace=False).tolist()
    unused = sorted(set(symbols or human_symbols()) - {*first_names, *factors})
    names = [*first_names, *rng.choice(unused, n_genes - len(first_names), replace=False).tolist(), *factors]
    cohort.var_names = names
    cohort.var["symbol"], cohort.var["gene"], cohort.var["selected"] = (
        names,
        names,
        np.arange(len(names)) < n_genes,
    )
    planted = [set(names[start : start + members]) for start in range(0, inside, members)]
    return NamedTissue(cohort, planted, factors[:programmes], factors[programmes:])
