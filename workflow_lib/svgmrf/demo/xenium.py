"""A simulated Xenium folder with planted regions and programmes, and its truth beside it."""

import json
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.demo.mixture import smooth_fields

_CELL_AREA_UM2 = 150
# Standard deviations of a gene's log rate.
_BETWEEN_GENES, _BETWEEN_REGIONS, _BETWEEN_CELLS, _OWN_SPREAD = 1.0, 0.5, 0.45, 0.3
_LOADINGS = (0.5, 0.9)
_PROGRAMME_REACH_UM = 30
_CONTROLS = 20
# Beside the programmes' members, so many of the commonest genes vary from cell to cell. The others are too
# rare for that to show, and are drawn molecule by molecule, which is far cheaper than cell by cell.
_VARYING_GENES = 300
_CHUNK_CELLS = 20_000


class Truth(NamedTuple):
    regions: pd.Series
    """By cell id."""
    programmes: list[list[str]]


def write_xenium(
    folder: Path,
    *,
    cells: int,
    genes: int = 300,
    counts: int = 80,
    regions: int = 5,
    programmes: int = 6,
    members: int = 15,
    seed: int = 0,
) -> None:
    """The instrument's files go in `folder/outs`, and the truth in `folder`."""
    rng = np.random.default_rng(seed)
    positions = rng.uniform(0, np.sqrt(cells * _CELL_AREA_UM2), (cells, 2))
    region = _regions(positions, regions)
    activity = smooth_fields(positions, programmes, rng, reach=_PROGRAMME_REACH_UM).astype(np.float32)
    chosen = rng.permutation(genes)[: programmes * members].reshape(programmes, members)
    loadings = np.zeros((programmes, genes), np.float32)
    loadings[np.arange(programmes)[:, None], chosen] = rng.uniform(*_LOADINGS, chosen.shape)
    means = rng.normal(0, _BETWEEN_GENES, genes) + rng.normal(0, _BETWEEN_REGIONS, (regions, genes))
    sizes = np.exp(rng.normal(0, _BETWEEN_CELLS, cells))

    varying = np.union1d(np.argsort(-np.exp(means).sum(axis=0))[:_VARYING_GENES], chosen)
    rare = np.setdiff1d(np.arange(genes), varying)
    scale = counts * sizes / np.exp(means).sum(axis=1)[region]
    columns = np.argsort(np.concatenate([varying, genes + np.arange(_CONTROLS), rare]))
    chunks = []
    for start in range(0, cells, _CHUNK_CELLS):
        own = slice(start, start + _CHUNK_CELLS)
        log_rates = means[:, varying][region[own]] + activity[own] @ loadings[:, varying]
        rates = np.exp(log_rates + _OWN_SPREAD * rng.standard_normal(log_rates.shape, np.float32))
        rates *= scale[own, None]
        drawn = np.hstack([rng.poisson(rates), rng.poisson(0.002, (len(rates), _CONTROLS))])
        parts = [sparse.csr_matrix(drawn), _molecules(np.exp(means[:, rare]), region[own], scale[own], rng)]
        chunks.append(sparse.hstack(parts, format="csr", dtype=np.int32)[:, columns].sorted_indices())

    ids = [f"cell{number:07d}-1" for number in rng.permutation(cells)]
    names = [f"GENE{number:03d}" for number in range(genes)]
    (folder / "outs").mkdir(parents=True)
    _write_matrix(folder / "outs/cell_feature_matrix.h5", sparse.vstack(chunks, format="csr"), ids, names)
    table = {"cell_id": ids, "x_centroid": positions[:, 0], "y_centroid": positions[:, 1]}
    pd.DataFrame(table | {"cell_area": 0.6 * _CELL_AREA_UM2 * sizes}).to_parquet(
        folder / "outs/cells.parquet"
    )
    (folder / "outs/experiment.xenium").write_text(json.dumps({"num_cells": cells}))
    pd.DataFrame({"cell_id": ids, "region": region + 1}).to_parquet(folder / "regions.parquet")
    (folder / "programmes.json").write_text(json.dumps([[names[gene] for gene in row] for row in chosen]))


def read_truth(folder: Path) -> Truth:
    regions = pd.read_parquet(folder / "regions.parquet").set_index("cell_id")["region"]
    return Truth(regions, json.loads((folder / "programmes.json").read_text()))


def _molecules(
    rates: np.ndarray, region: np.ndarray, scale: np.ndarray, rng: np.random.Generator
) -> sparse.csr_matrix:
    """Poisson counts with the means `rates[region] * scale`."""
    shape = len(region), rates.shape[1]
    if not rates.size:
        return sparse.csr_matrix(shape, dtype=np.int32)
    cells = np.repeat(np.arange(len(region)), rng.poisson(scale * rates.sum(axis=1)[region]))
    genes = np.empty_like(cells)
    for number, own in enumerate(rates):
        inside = region[cells] == number
        genes[inside] = rng.choice(len(own), inside.sum(), p=own / own.sum())
    return sparse.csr_matrix((np.ones(len(cells), np.int32), (cells, genes)), shape)


def _regions(positions: np.ndarray, count: int) -> np.ndarray:
    """Wavy layers, and one round region that cuts across them."""
    x, y = (positions / positions.max()).T
    height = y + 0.06 * np.sin(7 * x)
    layers = np.searchsorted(np.quantile(height, np.arange(1, count - 1) / (count - 1)), height)
    return np.where(np.hypot(x - 0.65, y - 0.5) < 0.2, count - 1, layers)


def _write_matrix(path: Path, counts: sparse.csr_matrix, ids: list[str], names: list[str]) -> None:
    controls = [f"NegControlProbe_{number:05d}" for number in range(_CONTROLS)]
    features = {
        "id": [f"ENSG9{number:010d}" for number in range(len(names))] + controls,
        "name": names + controls,
        "feature_type": ["Gene Expression"] * len(names) + ["Negative Control Probe"] * _CONTROLS,
        "genome": ["Unknown"] * counts.shape[1],
    }
    with h5py.File(path, "w") as file:
        for key in ("data", "indices", "indptr"):
            file.create_dataset(f"matrix/{key}", data=getattr(counts, key), compression=1, shuffle=True)
        file["matrix/shape"] = counts.shape[::-1]
        file["matrix/barcodes"] = np.array(ids, dtype="S")
        for key, values in features.items():
            file[f"matrix/features/{key}"] = np.array(values, dtype="S")
