"""Spots that are sums of cell types, in which a type may express its genes differently by place."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.demo.mixture import planted_layout, smooth_fields

TYPES, MARKERS = 4, 20
_OTHER_GENES = 160
_AMOUNT_SPREAD, _OWN_SPREAD, _DEPTH_SPREAD = 0.8, 0.25, 0.35
_LEAK = (0.002, 0.04)  # a marker's rate in the other types, over that in its own


@dataclass(frozen=True)
class Place:
    """How a region, or a patient's whole section, departs from the usual. Types are numbered from 0."""

    amounts: tuple[float, ...] = (1,) * TYPES
    depth: float = 1
    beside: tuple[int, int] | None = None  # the second type keeps to where the first is
    folds: Mapping[str, float] | None = None  # of genes, in every cell that expresses them
    also_from: Mapping[str, int] | None = None  # markers that another type makes too, twice as strongly


def markers(cell_type: int) -> list[str]:
    return [f"T{cell_type}M{number:02d}" for number in range(MARKERS)]


GENES = [gene for own in range(TYPES) for gene in markers(own)] + [f"G{n:03d}" for n in range(_OTHER_GENES)]


def summed_cells(
    *regions: Place, spots: int = 400, reads: float = 2000, between: float = 0, seed: int = 0, tissue: int = 0
) -> AnnData:
    """One section with `spots` spots in each region, named 1, 2 and so on, whose reads are shared out.

    Sections of one `tissue` have the same cell types. `between` is the spread of a gene's log rate between
    sections. Each gene also varies by itself, smoothly in space.
    """
    rng, profiles = np.random.default_rng([seed, tissue]), _profiles(np.random.default_rng(tissue))
    positions, region = planted_layout(spots, len(regions))
    fields = smooth_fields(positions, TYPES, rng)
    own = _OWN_SPREAD * smooth_fields(positions, len(GENES), rng, reach=300)
    rates = np.exp(own + rng.normal(0, between, len(GENES)))
    for number, place in enumerate(regions):
        inside, profile = region == number, profiles.copy()
        local = fields[inside]
        if place.beside:
            leader, follower = place.beside
            local[:, follower] = 0.7 * local[:, leader] + np.sqrt(1 - 0.7**2) * local[:, follower]
        for gene, source in (place.also_from or {}).items():
            profile.loc[source, gene] = 2 * profile[gene].max()
        for gene, fold in (place.folds or {}).items():
            profile[gene] *= fold
        rates[inside] *= (np.exp(_AMOUNT_SPREAD * local) * place.amounts) @ profile.to_numpy()
    depth = reads * np.array([place.depth for place in regions])[region]
    depth = depth * rng.lognormal(0, _DEPTH_SPREAD, len(region))
    counts = rng.poisson(rates * (depth / rates.sum(axis=1))[:, None])
    return AnnData(
        sparse.csr_matrix(counts.astype(np.int32)),
        obs=pd.DataFrame({"region": (region + 1).astype(str)}, [f"spot{n}" for n in range(len(region))]),
        var=pd.DataFrame({"selected": True}, GENES),
        obsm={"spatial": positions},
    )


def _profiles(rng: np.random.Generator) -> pd.DataFrame:
    profiles = np.tile(rng.lognormal(0, 0.9, len(GENES)), (TYPES, 1))
    is_own = np.repeat(np.eye(TYPES, dtype=bool), MARKERS, axis=1)
    leak = np.exp(rng.uniform(np.log(_LEAK[0]), np.log(_LEAK[1]), is_own.shape))
    profiles[:, : TYPES * MARKERS] *= np.where(is_own, 1, leak) * 1.5
    return pd.DataFrame(profiles, columns=GENES)
