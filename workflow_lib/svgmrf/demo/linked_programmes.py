"""Counts with a fixed number of reads a spot, in which links between programmes are planted."""

from collections.abc import Sequence
from dataclasses import dataclass

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from svgmrf.demo.mixture import LOADINGS, linked, planted_layout, smooth_fields

Pair = tuple[int, int]
SHARED: list[Pair] = [(0, 1), (2, 3), (4, 5), (6, 7)]
REWIRED: list[Pair] = [(1, 2), (3, 4), (5, 8), (7, 9)]
_OWN_SPREAD = 0.3  # of a gene's log rate, beyond its programme
_CELL_AREA, _MARKER_FOLD, _TOUCHING = 150, 12, 6


@dataclass(frozen=True)
class Planted:
    adata: ad.AnnData  # with `obs["region"]`, and every gene selected
    members: list[list[str]]

    def numbers(self, found: pd.DataFrame) -> dict[str, int]:
        """From the table of members: the planted programme that holds most of each found one, if any does."""
        owner = {gene: number for number, genes in enumerate(self.members) for gene in genes}
        votes = found.assign(owner=found["gene"].map(owner).fillna(-1)).groupby("programme")["owner"]
        return {str(name): int(own.mode().iloc[0]) for name, own in votes}


@dataclass(frozen=True)
class Panel:
    """Genes of `programmes` programmes, which take `inside` of the reads, and `outside` further genes."""

    log_shares: np.ndarray
    loadings: np.ndarray  # programmes × genes

    @classmethod
    def draw(
        cls,
        rng: np.random.Generator,
        programmes: int = 10,
        members: int = 20,
        outside: int = 200,
        inside: float = 0.8,
    ) -> "Panel":
        parts = [rng.lognormal(0, 0.8, size) for size in (programmes * members, outside)]
        shares = np.concatenate(
            [inside * parts[0] / parts[0].sum(), (1 - inside) * parts[1] / parts[1].sum()]
        )
        owner = np.arange(len(shares)) // members == np.arange(programmes)[:, None]
        return cls(np.log(shares), owner * rng.uniform(*LOADINGS, len(shares)))

    def planted(self, adata: ad.AnnData) -> Planted:
        return Planted(adata, [adata.var_names[row > 0].tolist() for row in self.loadings])


def planted_links(
    shared: Sequence[Pair] = (),
    rewired: Sequence[Pair] = (),
    *,
    spots: int = 3600,
    reads: Sequence[float] = (3000, 3000),
    absent: str | None = None,
    partial: float = 0.4,
    reach: float = 150,
    smooth_share: float = 0.7,
    programmes: int = 10,
    outside: int = 200,
    inside: float = 0.8,
    seed: int = 0,
) -> Planted:
    """A region for each of `reads`, named 1, 2 and so on. Only the first has the `rewired` links.

    `absent` takes the first programme out of the last region: its "genes", or only its "activity".
    """
    rng = np.random.default_rng(seed)
    panel = Panel.draw(rng, programmes, outside=outside, inside=inside)
    positions, region = planted_layout(spots // len(reads), len(reads))
    activity = smooth_fields(positions, programmes, rng, share=smooth_share, reach=reach)
    for number in range(len(reads)):
        links = dict.fromkeys([*shared, *(() if number else rewired)], partial)
        activity[region == number] = linked(activity[region == number], links)
    last = region == len(reads) - 1
    if absent:
        activity[last, 0] = 0
    log_rates = panel.log_shares + activity @ panel.loadings
    log_rates += rng.normal(0, 0.3, (len(reads), len(panel.log_shares)))[region]
    if absent == "genes":
        log_rates[np.ix_(last, panel.loadings[0] > 0)] -= 6
    counts = _deal_reads(_shares(log_rates, rng), np.asarray(reads)[region], rng)
    return panel.planted(_annotated(counts, positions, region))


def planted_patients(
    lost: Sequence[Pair] = (),
    *,
    patients: int = 6,
    spots: int = 600,
    treated_reads: float = 3000,
    seed: int = 0,
) -> Planted:
    """A section for each patient. Links vary between them, and the treated lack `lost`."""
    rng = np.random.default_rng(seed)
    panel, sections = Panel.draw(rng), []
    positions, region = planted_layout(spots, 1)
    for condition, reads in (("control", 3000.0), ("treated", treated_reads)):
        for number in range(patients):
            usual = [0.4 * (condition == "control" or pair not in lost) for pair in SHARED]
            links = dict(zip(SHARED, rng.normal(usual, 0.07), strict=True))
            log_rates = panel.log_shares + linked(smooth_fields(positions, 10, rng), links) @ panel.loadings
            log_rates += rng.normal(0, 0.3, len(panel.log_shares))
            counts = _deal_reads(_shares(log_rates, rng), np.full(spots, reads * rng.lognormal(0, 0.3)), rng)
            sections.append(_annotated(counts, positions, region, f"{condition}{number}"))
            sections[-1].obs = sections[-1].obs.assign(patient=f"{condition}{number}", condition=condition)
    return panel.planted(ad.concat(sections, merge="same"))


def planted_cells(
    *,
    cells: int = 8000,
    gather: float = 1.0,
    spill: float = 0.0,
    abundance: Sequence[float] = (1,) * 6,
    alone: float = 0.0,
    twinned: bool = False,
    reads: float = 200,
    outside: int = 60,
    seed: int = 0,
) -> Planted:
    """Cells of one type each, with 15 markers a type. The first two types gather in the same patches.

    `alone` lets every type form patches of its own too. `spill` is the share of a cell's reads that come
    from the cells that it touches. With `twinned`, half of the cells also have a state, and of those most a
    second: two more programmes, which go together within cells and not between them.
    """
    rng = np.random.default_rng(seed)
    types = len(abundance)
    panel = Panel.draw(rng, types + 2 * twinned, 15, outside, 0.6)
    positions = rng.uniform(0, np.sqrt(cells * _CELL_AREA), (cells, 2))
    fields = smooth_fields(positions, types + 1, rng, share=1, reach=50)
    odds = np.log(abundance) + alone * fields[:, 1:] + gather * fields[:, :1] * (np.arange(types) < 2)
    active = (odds + rng.gumbel(size=odds.shape)).argmax(axis=1)[:, None] == np.arange(types)
    if twinned:
        state = rng.random(cells) < 0.5
        active = np.column_stack([active, state, state ^ (rng.random(cells) < 0.2)])
    markers = np.log(_MARKER_FOLD) * (panel.loadings > 0).astype(np.float32)
    touching = KDTree(positions).query(positions, _TOUCHING + 1)[1][:, 1:] if spill else None
    parts = []
    for rows in np.array_split(np.arange(cells), -(-cells // 50_000)):
        shares = _shares(panel.log_shares + active[rows] @ markers, rng)
        if touching is not None:
            for others in touching[rows].T:
                theirs = _shares(panel.log_shares + active[others] @ markers, None)
                shares += spill / (1 - spill) / _TOUCHING * theirs
        parts.append(_deal_reads(shares, reads * rng.lognormal(0, 0.3, len(rows)), rng))
    return panel.planted(_annotated(sparse.vstack(parts, format="csr"), positions, np.zeros(cells, int)))


def _shares(log_rates: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    rates = np.exp(log_rates + (rng.normal(0, _OWN_SPREAD, log_rates.shape) if rng else 0))
    return rates / rates.sum(axis=1, keepdims=True)


def _deal_reads(shares: np.ndarray, reads: np.ndarray, rng: np.random.Generator) -> sparse.csr_matrix:
    counts = rng.multinomial(reads.astype(int), shares / shares.sum(axis=1, keepdims=True))
    return sparse.csr_matrix(counts.astype(np.int32))


def _annotated(
    counts: sparse.csr_matrix, positions: np.ndarray, region: np.ndarray, section: str = "planted"
) -> ad.AnnData:
    obs = pd.DataFrame(
        {"library_id": section, "region": (region + 1).astype(str)},
        index=[f"{section}_{number}" for number in range(len(region))],
    )
    var = pd.DataFrame({"selected": True}, index=[f"G{number:04d}" for number in range(counts.shape[1])])
    return ad.AnnData(counts, obs=obs, var=var, obsm={"spatial": positions})
