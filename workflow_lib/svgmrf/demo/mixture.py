"""Counts in which hidden programmes and coupled pairs, or networks, are planted, as a cohort in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import linalg, sparse

from svgmrf.demo.slide import lay_section
from svgmrf.estimator.generator import draw_gaussian

_OWN_SPREAD = 0.45  # of a gene's log rate, beyond its programme
LOADINGS = (0.35, 0.7)
_BETWEEN_REGIONS, _BETWEEN_SPOTS = 0.35, 0.35
_MODULE_GENES, _NETWORK_SPREAD = 20, 0.6
_WAVES, _FIELD_UM = 60, 150


@dataclass(frozen=True)
class Mixture:
    cohort: AnnData  # with the planted `obs["region"]`
    programmes: list[list[str]]  # the members of each
    pairs: set[tuple[str, str]]
    activity: np.ndarray  # spots × programmes


def smooth_fields(
    positions: np.ndarray,
    count: int,
    rng: np.random.Generator,
    *,
    share: float = 0.5,
    reach: float = _FIELD_UM,
) -> np.ndarray:
    """Independent fields (spots × count) of unit variance, `share` of it smooth over `reach` microns."""
    fields = np.sqrt(1 - share) * rng.standard_normal((len(positions), count))
    for field in fields.T if share else ():
        phases = positions @ rng.normal(0, 1 / reach, (2, _WAVES)) + rng.uniform(0, 2 * np.pi, _WAVES)
        field += np.sqrt(2 * share / _WAVES) * np.cos(phases.astype(np.float32)).sum(axis=1)
    return fields


def linked(fields: np.ndarray, links: Mapping[tuple[int, int], float]) -> np.ndarray:
    """Mixes independent fields so that they have these partial correlations, and unit variance."""
    precision = np.eye(fields.shape[1])
    for (first, second), partial in links.items():
        precision[first, second] = precision[second, first] = -partial
    covariance = np.linalg.inv(precision)
    return fields @ np.linalg.cholesky(covariance).T / np.sqrt(covariance.diagonal())


def planted_mixture(
    *,
    spots: int = 1000,
    genes: int = 500,
    programmes: int = 6,
    members: int = 25,
    pairs: int = 60,
    coupling: float = 0.6,
    depths: Sequence[float] = (1, 1, 1 / 3),
    weakened: float = 0.5,
    median_count: float = 3,
    abundance_spread: float = 1,
    own_smoothness: float = 0,
    seed: int = 0,
) -> Mixture:
    """One section with a region of `spots` spots for each of `depths`, named 1, 2 and so on.

    In region 2 the first programme's amplitude is multiplied by `weakened`. Pairs are drawn from all genes,
    members included, and `coupling` is the correlation of their log rates beyond the programmes.
    `own_smoothness` is the share of each gene's own variation that is smooth in space.
    """
    rng = np.random.default_rng(seed)
    positions, region = planted_layout(spots, len(depths))
    activity = smooth_fields(positions, programmes, rng)
    activity[region == 1, :1] *= weakened
    loadings = np.zeros((genes, programmes))
    chosen = rng.permutation(genes)[: programmes * members].reshape(programmes, members)
    loadings[chosen, np.arange(programmes)[:, None]] = rng.uniform(*LOADINGS, chosen.shape)
    own = smooth_fields(positions, genes, rng, share=own_smoothness)
    first, second = np.sort(rng.permutation(genes)[: 2 * pairs].reshape(2, pairs), axis=0)
    own[:, second] = coupling * own[:, first] + np.sqrt(1 - coupling**2) * own[:, second]
    means = rng.normal(np.log(median_count), abundance_spread, genes)
    means = means + rng.normal(0, _BETWEEN_REGIONS, (len(depths), genes)) + np.log(depths)[:, None]
    cohort = counted_cohort(means[region] + activity @ loadings.T + _OWN_SPREAD * own, positions, region, rng)
    names = cohort.var_names
    return Mixture(
        cohort,
        [sorted(names[row]) for row in chosen],
        set(zip(names[first], names[second], strict=True)),
        activity,
    )


def planted_networks(
    *, spots: int = 2000, genes: int = 200, links: int = 2, median_count: float = 3, seed: int = 0
) -> tuple[AnnData, set[tuple[str, str, str]]]:
    """Three regions with scale-free modules and no hidden programme; and each region's edges.

    Each gene joins its module by `links` edges: 1 gives trees, and 2 loops. Each region rewires one module.
    """
    rng = np.random.default_rng(seed)
    positions, region = planted_layout(spots, 3)
    usual = [_module_precision(links, rng) for _ in range(genes // _MODULE_GENES)]
    log_rates = rng.normal(np.log(median_count), 1, genes) + rng.normal(0, _BETWEEN_REGIONS, (3, genes))
    log_rates, edges = log_rates[region], []
    for number in range(3):
        modules = [_module_precision(links, rng) if at == number else one for at, one in enumerate(usual)]
        precision = linalg.block_diag(*modules)
        latent = draw_gaussian(sparse.csr_array(precision), (region == number).sum(), rng)
        log_rates[region == number, : len(precision)] += _NETWORK_SPREAD * latent / latent.std(axis=0)
        edges += [(number, *ends) for ends in np.argwhere(np.triu(precision, 1))]
    cohort = counted_cohort(log_rates, positions, region, rng)
    names = cohort.var_names
    return cohort, {(str(number + 1), names[first], names[second]) for number, first, second in edges}


def planted_layout(spots: int, regions: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions in microns, and the region from 0, of `spots` spots in each region."""
    tissue = lay_section(spots=spots * regions, regions=regions, hd=False, angle=0, mirrored=False).tissue
    return tissue[["x_um", "y_um"]].to_numpy(), tissue["region"].to_numpy()


def counted_cohort(
    log_rates: np.ndarray, positions: np.ndarray, region: np.ndarray, rng: np.random.Generator
) -> AnnData:
    """Poisson counts of `log_rates` (spots × genes), at a depth that differs from spot to spot."""
    counts = rng.poisson(np.exp(log_rates + rng.normal(0, _BETWEEN_SPOTS, (len(region), 1))))
    barcodes = [f"spot{number}" for number in range(len(region))]
    names = [f"G{number:05d}" for number in range(counts.shape[1])]
    obs = pd.DataFrame(
        {
            **dict.fromkeys(("section", "block", "library_id"), "planted"),
            "barcode": barcodes,
            "total_counts": counts.sum(axis=1),
            "detected_genes": np.count_nonzero(counts, axis=1),
            "region": (region + 1).astype(str),
        },
        index=barcodes,
    )
    return AnnData(
        sparse.csr_matrix(counts.astype(np.int32)),
        obs=obs,
        var=pd.DataFrame({"symbol": names, "gene": names}, index=names),
        obsm={"microns": positions, "spatial": positions},
    )


def _module_precision(links: int, rng: np.random.Generator) -> np.ndarray:
    graph = nx.barabasi_albert_graph(_MODULE_GENES, links, seed=int(rng.integers(2**32)))
    linked = np.triu(nx.to_numpy_array(graph, nodelist=rng.permutation(_MODULE_GENES).tolist()))
    weights = linked * rng.uniform(0.4, 1, linked.shape) * rng.choice([-1, 1], linked.shape)
    weights += weights.T
    return weights + np.diag(1.1 * np.abs(weights).sum(axis=1))
