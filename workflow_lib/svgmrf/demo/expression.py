"""The planted gene networks of a simulated tissue, and Poisson-lognormal counts that follow them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.estimator.generator import draw_gaussian, simulate_networks

_MODULE_SIZE = 20
_PLANTED_SHARE = 0.6  # of a spot's counts
# Standard deviations of log expression.
_WITHIN_REGION = 0.6
_BETWEEN_REGIONS = 0.35
_BETWEEN_PLANTED_GENES = 0.3
_BETWEEN_OTHER_GENES = 1.0


@dataclass(frozen=True)
class PlantedGenes:
    """The first half of the genes is planted: spatially variable, and in a module. The rest is noise."""

    shares: np.ndarray  # regions x genes: the expected share of a spot's counts
    blocks: list[list[sparse.csr_array]]  # [region][module]: precision matrices that give unit variances

    @property
    def modules(self) -> np.ndarray:
        """The module of each planted gene."""
        return np.repeat(np.arange(len(self.blocks[0])), [block.shape[0] for block in self.blocks[0]])

    def edges(self) -> pd.DataFrame:
        """region, first and second (all numbers from 0), partial_correlation, unique."""
        tables = []
        for region, blocks in enumerate(self.blocks):
            precision = sparse.block_diag(blocks)
            upper, root = sparse.triu(precision, k=1, format="coo"), np.sqrt(precision.diagonal())
            partial = -upper.data / (root[upper.row] * root[upper.col])
            tables.append(
                pd.DataFrame(
                    {
                        "region": region,
                        "first": upper.row,
                        "second": upper.col,
                        "partial_correlation": partial,
                    }
                )
            )
        edges = pd.concat(tables, ignore_index=True)
        return edges.assign(unique=~edges.duplicated(["first", "second"], keep=False))


def fewest_genes(regions: int) -> int:
    """Enough for a module of three genes for each region and for the shared one."""
    return 2 * 3 * (regions + 1)


def plant_genes(*, genes: int, regions: int, rng: np.random.Generator) -> PlantedGenes:
    """Each region rewires its own modules, with other hubs; the remaining modules are the same everywhere."""
    planted = genes // 2
    n_modules = max(regions + 1, planted // _MODULE_SIZE)
    usual, rewired = (_module_precisions(planted, n_modules, rng) for _ in range(2))
    blocks = [
        [(rewired if module % (regions + 1) == region else usual)[module] for module in range(n_modules)]
        for region in range(regions)
    ]
    # Every planted gene gets the same spread between regions, so that none is flat by chance.
    pattern = rng.standard_normal((regions, planted))
    pattern = (pattern - pattern.mean(axis=0)) / pattern.std(axis=0)
    varying = np.exp(rng.normal(0, _BETWEEN_PLANTED_GENES, planted) + _BETWEEN_REGIONS * pattern)
    flat = np.tile(rng.lognormal(0, _BETWEEN_OTHER_GENES, genes - planted), (regions, 1))
    # A fixed total for the planted genes keeps the others flat after normalisation too.
    shares = [
        total * part / part.sum(axis=1, keepdims=True)
        for part, total in ((varying, _PLANTED_SHARE), (flat, 1 - _PLANTED_SHARE))
    ]
    return PlantedGenes(np.hstack(shares), blocks)


def draw_counts(
    planted: PlantedGenes,
    region: np.ndarray,
    depth: np.ndarray,
    gene_bias: np.ndarray,
    rng: np.random.Generator,
) -> sparse.csr_array:
    """Counts (spots x genes), given each spot's region and expected total, and a factor a gene or a count."""
    rate = planted.shares[region] * gene_bias
    rate *= depth[:, None]
    for number in np.unique(region):
        inside = region == number
        latent = np.hstack([draw_gaussian(block, inside.sum(), rng) for block in planted.blocks[number]])
        rate[inside, : latent.shape[1]] *= np.exp(_WITHIN_REGION * latent - _WITHIN_REGION**2 / 2)
    return sparse.csr_array(rng.poisson(rate).astype(np.int32))


def _module_precisions(genes: int, n_modules: int, rng: np.random.Generator) -> list[sparse.csr_array]:
    drawn = simulate_networks(
        n_regions=1, n_genes=genes, n_modules=n_modules, n_samples=1, seed=int(rng.integers(2**32))
    )
    blocks = []
    for module in range(n_modules):
        # Unshuffled, the hubs of every draw would be the module's first genes.
        members = rng.permutation(np.flatnonzero(drawn.modules == module))
        block = drawn.precisions[0][members][:, members].toarray()
        spread = np.sqrt(np.diag(np.linalg.inv(block)))
        blocks.append(sparse.csr_array(block * np.outer(spread, spread)))
    return blocks
