"""What the benchmarks share: their data argument, their tables, and the stages at default settings."""

import argparse
import hashlib
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from anndata import AnnData

from svgmrf import read, tl
from svgmrf.config.settings import Settings, resolve_settings
from svgmrf.results.networks.transform import data_of
from svgmrf.workflow.fingerprints import code_digest


def data_argument() -> Path:
    """The folder given with `--data`. Other arguments are left to the caller."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    return parser.parse_known_args()[0].data


def markdown_table(rows: Sequence[dict[str, Any]]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [
        columns,
        ["---"] * len(columns),
        *([_cell(row.get(column, "")) for column in columns] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int | np.integer) and not isinstance(value, bool) else str(value)


def default_settings() -> Settings:
    return resolve_settings()


def read_cohort(folders: Sequence[Path]) -> AnnData:
    """The sections as one block, after default QC."""
    return read(folders)


def tissue_matrix(folder: Path, n_genes: int, k: int = 5) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One section as the estimator gets it: the transformed matrix, `k` regions, and positions."""
    key = repr(
        (folder.resolve(), n_genes, k, default_settings() | {"output": ""}, code_digest(Path(__file__)))
    )
    cache = (
        Path(tempfile.gettempdir()) / f"svgmrf-benchmark-{hashlib.sha256(key.encode()).hexdigest()[:16]}.npz"
    )
    if not cache.exists():
        np.savez(cache, *_tissue_matrix(folder, n_genes, k))
    values, regions, positions = np.load(cache).values()
    return values, regions, positions


def _tissue_matrix(folder: Path, n_genes: int, k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    cohort = read(folder)
    tl.regions(cohort, k=k)
    tl.spatial_genes(cohort, n=n_genes)
    source = {"groupby": "region", "mask_var": "selected", "min_spots": 1}
    data = data_of(cohort, source | {"transform": default_settings()["transform"]})
    return data.values, data.regions, data.positions
