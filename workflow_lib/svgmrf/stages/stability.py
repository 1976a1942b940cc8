"""Refits on halves of the tissue and on shuffled labels, and how often each edge returns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.estimator.fitting.penalties import Penalties, to_constants, to_penalties
from svgmrf.estimator.model import MIN_GROUP_SIZE, ElemQ
from svgmrf.estimator.tiles import spatial_tiles
from svgmrf.released import renamed_arguments

Networks = Sequence[sparse.csr_array]

_HALVES, _SHUFFLE = 0, 1  # separate random streams


def refit_halves(
    model: ElemQ,
    X: np.ndarray,
    regions: np.ndarray,
    positions: np.ndarray,
    sections: np.ndarray,
    *,
    seed: int,
    replicate: int,
) -> tuple[Networks, Networks]:
    """The precisions of two complementary halves of each region's spatial tiles.

    `model` holds the penalties chosen for all spots. They grow with the noise of a half, as √(log d / n):
    left as they are, they would let in so many false edges that fragile ones would seem to return.
    """
    regions = np.asarray(regions)
    labels, codes, sizes = np.unique(regions, return_inverse=True, return_counts=True)
    if sizes.min() < 2 * MIN_GROUP_SIZE:
        raise InputError(
            "stability",
            f"region {labels[sizes.argmin()]} has {sizes.min()} spots, too few to be cut in half.",
            "Merge it with another region, or set stability.enabled and deltacon.scale to false.",
        )
    rng = np.random.default_rng([seed, _HALVES, replicate])
    in_first = random_half(spatial_tiles(positions, codes, sections), codes, rng)
    chosen = model.get_params()
    constants = to_constants(
        Penalties(chosen["mu"], chosen["gamma"], np.asarray(chosen["nu"])), X.shape[1], sizes
    )

    def refit(rows: np.ndarray) -> Networks:
        penalties = to_penalties(constants, X.shape[1], np.bincount(codes[rows]))
        return model.rough_copy().set_params(**penalties._asdict()).fit(X[rows], codes[rows]).precisions_

    return refit(in_first), refit(~in_first)


@renamed_arguments(blocks="tiles")
def random_half(tiles: np.ndarray, regions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A mask of whole tiles, drawn at random, that holds as near to half of each region as they allow."""
    chosen = []
    tile_sizes = np.bincount(tiles)
    for region in np.unique(regions):
        order = rng.permutation(np.unique(tiles[regions == region]))
        spots = tile_sizes[order].cumsum()
        chosen.append(order[: np.abs(spots - spots[-1] / 2).argmin() + 1])
    return np.isin(tiles, np.concatenate(chosen))


def refit_shuffled(
    model: ElemQ, X: np.ndarray, regions: np.ndarray, *, seed: int, replicate: int
) -> Networks:
    """The precisions of regions of the same sizes whose spots are drawn at random: no real difference."""
    rng = np.random.default_rng([seed, _SHUFFLE, replicate])
    return model.rough_copy().fit(X, rng.permutation(np.asarray(regions))).precisions_


def stability_table(
    precisions: Networks, refits: Sequence[Networks], labels: Sequence[str], genes: Sequence[str]
) -> pd.DataFrame:
    """For every edge of the full fit, the share of `refits` that have it with the same sign."""
    names = np.array(genes, dtype=object)
    parts = []
    for k, (label, precision) in enumerate(zip(labels, precisions, strict=True)):
        rows, columns, share = _returning_share(precision, [refit[k] for refit in refits])
        gene_a, gene_b = np.sort([names[rows], names[columns]], axis=0)
        part = pd.DataFrame({"region": label, "gene_a": gene_a, "gene_b": gene_b, "stability": share})
        parts.append(part.sort_values(["stability", "gene_a", "gene_b"], ascending=[False, True, True]))
    return pd.concat(parts, ignore_index=True)


def _returning_share(
    precision: sparse.csr_array, refits: Networks
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    upper = sparse.triu(precision, 1, format="coo")
    upper.eliminate_zeros()
    returns = np.zeros(upper.nnz)
    if upper.nnz:
        for refit in refits:
            returns += np.sign(sparse.csr_array(refit)[upper.row, upper.col]) == np.sign(upper.data)
    return upper.row, upper.col, returns / len(refits)
