"""What the benchmarks share: their data argument, their tables, and the stages at default settings."""

import argparse
import hashlib
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from anndata import AnnData

from svgmrf.config.settings import Settings, resolve_settings
from svgmrf.inputs.sections.section import read_section
from svgmrf.inputs.typed.sheet import samples_from_paths
from svgmrf.stages.embed import embed
from svgmrf.stages.genes import select_genes
from svgmrf.stages.ingest import join_sections, quality_control
from svgmrf.stages.integrate import integrate
from svgmrf.stages.regions import find_regions
from svgmrf.stages.transform import transform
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
    sections = {
        sample.name: quality_control(read_section(sample.source), sample.name, **default_settings()["qc"])[0]
        for sample in samples_from_paths(list(folders))
        if sample.source
    }
    return join_sections(sections, dict.fromkeys(sections, "1"), {name: name for name in sections})[0]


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
    settings, cohort = default_settings(), read_cohort([folder])
    positions, sections, seed = cohort.obsm["microns"], cohort.obs["section"].to_numpy(str), settings["seed"]
    search = settings["regions"] | {"k": k}
    del search["labels"], settings["genes"]["list"]
    pcs = integrate(cohort, **settings["integration"], seed=seed)
    embedded = embed(
        pcs,
        positions,
        sections,
        smoothing=search.pop("smoothing"),
        exact_spots=search["exact_spots"],
        seed=seed,
    )
    regions = find_regions(*embedded, positions, sections, sections, **search, seed=seed).labels.astype(str)
    genes, _ = select_genes(cohort, **settings["genes"] | {"n": n_genes})
    counts = cohort.X[:, cohort.var_names.isin(genes.loc[genes["selected"], "gene_id"])]
    values = transform(
        counts, cohort.obs["total_counts"].to_numpy(), regions, sections, **settings["transform"]
    )
    return values, regions, positions
