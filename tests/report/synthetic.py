"""Small result folders, written as the workflow writes them."""

import json
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import yaml
from scipy import sparse

from svgmrf.tables import write_table
from tests.report.synthetic_tables import comparison_tables, network_tables, random_edges, region_tables

OPTIONAL = {
    "networks/stability.tsv",
    "compare/deltacon_scale.tsv",
    "compare/differential_edges.tsv",
    "celltypes/proportions.tsv",
    "celltypes/by_region.tsv",
}
SCHEMA = Path(__file__).resolve().parents[2] / "config" / "schemas" / "config.schema.yaml"


def write_results(
    folder,
    *,
    regions=("1", "2", "3"),
    sections=("A",),
    genes=(),
    n_genes=60,
    side=14,
    edges=40,
    selected=True,
    image=True,
    own_labels=False,
    settings=None,
    facts=None,
    warnings=(),
):
    """Regions are upright stripes. The first gene is expressed in the first region only; the last ten are
    not selected. `edges` is roughly the number in a region."""
    rng = np.random.default_rng(0)
    names = [*genes, *(f"GENE{i}" for i in range(len(genes), n_genes))]
    spots, cohort = _cohort(rng, list(regions), list(sections), names, side, image, own_labels)
    chosen = names[:-10] if selected else []
    network = random_edges(rng, regions, chosen, edges)
    tables = {
        **region_tables(rng, spots, regions, names, chosen, own_labels),
        **network_tables(rng, spots, regions, network, set(chosen[::4])),
        **comparison_tables(rng, regions, network),
    }
    for name, table in tables.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_table(table, folder / name)
    cohort.write_h5ad(folder / "results.h5ad")
    config = _defaults(yaml.safe_load(SCHEMA.read_text(encoding="utf-8")))
    for key, value in {"regions.labels": "labels.csv" if own_labels else None, **(settings or {})}.items():
        group, name = key.split(".")
        config[group][name] = value
    usual = {
        "species": "human",
        "pitch_um": 100,
        "mu": 0.05,
        "gamma": 0.02,
        "explained": 0.03,
        "significant_genes": len(chosen),
        "gene_sets": "Gene sets were made up.",
        "gene_set_match_rate": 1.0,
        "through_orthologues": False,
        "hubless_regions": list(regions)[-1 if len(network) else 0 :],
    }
    run = {"format_version": 1, "config": config, "inputs": [], "warnings": list(warnings)}
    run |= {"versions": {"svgmrf": "9.8.7", "phate": "6.5.4"}, "facts": usual | (facts or {})}
    (folder / "run.json").write_text(json.dumps(run))
    return folder


def _defaults(schema):
    return {k: _defaults(v) if "properties" in v else v["default"] for k, v in schema["properties"].items()}


def _cohort(rng, regions, sections, names, side, image, own_labels):
    row, column = np.divmod(np.tile(np.arange(side * side), len(sections)), side)
    xy = np.column_stack([100.0 * column + 50 * (row % 2), 86.6 * row])
    stripe = (column * side + row) * len(regions) // side**2
    counts = rng.poisson(rng.uniform(0.2, 3, len(names)), (len(xy), len(names)))
    counts[:, 0] = 9 * (stripe == 0)
    spots = pd.DataFrame({"section": np.repeat(sections, side * side)})
    spots = spots.assign(
        barcode=[f"{i:06}" for i in row * side + column],
        x_um=xy[:, 0],
        y_um=xy[:, 1],
        region=np.array(regions)[stripe],
        block="block",
        total_counts=counts.sum(1),
        detected_genes=(counts > 0).sum(1),
    )
    library = {section: f"library_{i}" for i, section in enumerate(sections)}
    obs = spots.drop(columns=["x_um", "y_um"]).assign(library_id=spots["section"].map(library))
    var = pd.DataFrame({"gene": names}, index=[f"ENSG{i:05}" for i in range(len(names))])
    cohort = anndata.AnnData(sparse.csr_matrix(counts.astype(np.int32)), obs.rename(index=str), var)
    cohort.obsm["spatial"] = 2 * xy + 400
    if not own_labels:
        cohort.obsm["X_phate"] = rng.normal(size=(len(regions), 3))[stripe] + rng.normal(0, 0.3, (len(xy), 3))
    if image:
        picture = {"lowres": rng.integers(170, 250, (60, 60, 3), dtype=np.uint8)}
        factors = {"tissue_lowres_scalef": 60 / (200 * side + 800)}
        cohort.uns["spatial"] = {i: {"images": picture, "scalefactors": factors} for i in library.values()}
    return spots, cohort
