"""A result folder of any format version, as an AnnData."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated import records
from svgmrf.annotated.files import open_backed, read_annotated
from svgmrf.annotated.networks import add_precisions
from svgmrf.annotated.step import Step
from svgmrf.config.schema import without_folders
from svgmrf.errors import InputError
from svgmrf.support.versions import FORMAT_VERSION
from svgmrf.tables import read_table
from svgmrf.tables.catalogue import TABLES
from svgmrf.tissue.spots import cohort_rows, display_order

# The families and keys under which the workflow keeps its steps, where they are not the step's own name.
_KEYS = {"regions": "region", "spatial_genes": "selected"}
_NETWORK_STEPS = (
    *("weights", "selection", "networks", "compare", "differential_edges", "stability", "deltacon_scale"),
    *("hubs", "tf_networks", "enrich"),
)


def load(folder: str | Path, *, backed: bool = False) -> AnnData:
    """Open the results of `svgmrf run`, from this release or an earlier one. The folder is not changed.

    Parameters
    ----------
    folder
        The result folder.
    backed
        Leave the counts on disk.

    Returns
    -------
    The counts with every result, ready for `sv.get`, `sv.pl` and further `sv.tl` steps.

    Examples
    --------
    >>> adata = sv.load("out/mine")
    >>> sv.get.edges(adata)
    """
    root = Path(folder).expanduser()
    run = _read_run(root)
    try:
        path = root / "results.h5ad"
        adata = open_backed(path) if backed else read_annotated(path, backed=False)
        if run["format_version"] == 1:
            _migrate_version_1(adata, root, run)
    except (OSError, KeyError, ValueError, LookupError) as error:
        remedy = "Run the same `svgmrf run` command again, which restores its results."
        raise InputError(root, f"a result is missing or damaged ({error}).", remedy) from error
    remember_run(adata, run)
    if "gene_ids" not in adata.var:
        adata.var["gene_ids"] = adata.var_names
    return adata


def remember_run(adata: AnnData, run: dict[str, Any]) -> None:
    """`run` is the content of run.json."""
    # Before there was a choice of model, the networks were the paper's.
    settings = {"network.model": "genes"} | flat_settings(run["config"])
    records.remember(adata, "settings", without_folders(settings))
    records.remember(adata, "run", {key: run[key] for key in run if key not in ("config", "inputs")})


def flat_settings(config: dict[str, Any]) -> dict[str, Any]:
    """By dotted key."""
    flat = {name: value for name, value in config.items() if not isinstance(value, dict)}
    groups = {name: group for name, group in config.items() if isinstance(group, dict)}
    return flat | {f"{name}.{key}": value for name, group in groups.items() for key, value in group.items()}


def _read_run(root: Path) -> dict[str, Any]:
    try:
        run = json.loads((root / "run.json").read_text(encoding="utf-8"))
        is_newer = run["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        remedy = "Give the folder that followed `-o`. If its run was stopped, the same command finishes it."
        raise InputError(root, "it holds no finished run: run.json is missing or damaged.", remedy) from None
    if is_newer:
        cause = f"its results have format version {run['format_version']}, from a later release of svgmrf."
        raise InputError(root, cause, "Upgrade svgmrf.")
    return run


def _migrate_version_1(adata: AnnData, root: Path, run: dict[str, Any]) -> None:
    """Version 1 kept its tables beside results.h5ad only. Columns that it lacked are blank."""
    stored = {name: table for name, table in TABLES.items() if (root / table.path).is_file()}
    tables = {name: read_table(root / table.path) for name, table in stored.items()}
    spots = tables.pop("spots")
    spots = spots.set_axis(cohort_rows(adata.obs, spots)).sort_index()
    labels = adata.obs.pop("region").astype(str)
    read = Step(adata, "read")
    read.finish(**{"single_cells": False, **run["facts"]})
    # Set afterwards, since `finish` would announce them as news.
    read.record.warnings = run["warnings"]
    records.keep(adata, read.record)
    steps = {
        step: Step(adata, step, "networks", "networks")
        if step in _NETWORK_STEPS
        else Step(adata, step, _KEYS.get(step))
        for step in dict.fromkeys(table.step for table in stored.values())
    }
    steps["regions"].add("obs", "region", pd.Categorical(labels, display_order(labels)))
    steps["regions"].add("obsm", "aligned", spots[["x_um", "y_um"]].to_numpy(float))
    steps["spatial_genes"].add("var", "selected", adata.var.pop("selected"))
    for name, table in tables.items():
        step = steps[stored[name].step]
        if stored[name].further:
            by_row = table.iloc[:, 2:].set_axis(_rows(adata, table))
            step.add("obsm", name, by_row[by_row.index >= 0].reindex(range(adata.n_obs)))
        else:
            later = [column for column in stored[name].columns if column not in table]
            step.add_table(name, table.assign(**dict.fromkeys(later)))
    _add_edges(steps["networks"], tables["edges"], display_order(labels))
    steps["networks"].record.reads |= {"obs:region": "", "var:selected": ""}
    for name in ("regions", "spatial_genes", "networks"):
        steps.pop(name).finish()
    for name, step in steps.items():
        if name in _NETWORK_STEPS:
            step.need("networks")
        step.finish()


def _rows(adata: AnnData, table: pd.DataFrame) -> Any:
    key = ["section", "barcode"]
    return pd.MultiIndex.from_frame(adata.obs[key].astype(str)).get_indexer(
        pd.MultiIndex.from_frame(table[key])
    )


def _add_edges(step: Step, edges: pd.DataFrame, regions: list[str]) -> None:
    genes, matrices = pd.Index(step.adata.var["gene"].astype(str)), {}
    for region in regions:
        own = edges[edges["region"] == region]
        ends = tuple(genes.get_indexer(own[end]) for end in ("gene_a", "gene_b"))
        half = sparse.csr_matrix((own["precision"], ends), shape=(len(genes),) * 2)
        matrices[region] = half + half.T
    add_precisions(step, matrices)
    # With no diagonal and no chosen model, the networks can be read but not refitted.
    step.record.state |= {"groupby": "region", "mask_var": "selected", "min_spots": 1}
