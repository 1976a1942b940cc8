"""Small made-up results: as a folder of format 1, or, far quicker, in memory."""

import json

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.annotated.records import Record
from svgmrf.config.settings import resolve_settings
from svgmrf.report.catalogue import PARTS
from svgmrf.report.results import Results
from svgmrf.report.source import Source
from svgmrf.tables import write_table
from svgmrf.tables.catalogue import BY_PATH, TABLES
from svgmrf.tables.tsv import conform
from tests.report.synthetic_programmes import marked, name_tables, patient_tables, programme_tables
from tests.report.synthetic_tables import comparison_tables, network_tables, random_edges, region_tables

# The figures of these results are drawn from planted tissue, by their own tests.
MADE_UP_FIGURES = [
    name
    for home, part in PARTS.items()
    if home not in ("carried", "links", "regulators", "spillover")
    for name in part.figures
]
OPTIONAL = {
    "networks/stability.tsv",
    "compare/deltacon_scale.tsv",
    "compare/differential_edges.tsv",
    "celltypes/proportions.tsv",
    "celltypes/by_region.tsv",
}


def made_up(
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
    programmes=4,
    named=False,
    patients=(),
    cell_areas=None,
    settings=None,
    facts=None,
    warnings=(),
):
    """Regions are upright stripes. The first gene is expressed in the first region only; the last ten are
    not selected. `edges` is roughly the number in a region. `programmes=None` switches off those, pairs and
    marks. `patients` are (patient, condition). With `cell_areas`, the spots are cells."""
    rng = np.random.default_rng(0)
    names = [*genes, *(f"GENE{i}" for i in range(len(genes), n_genes))]
    spots, cohort = _cohort(rng, list(regions), list(sections), names, side, image, own_labels)
    chosen = names[:-10] if selected else []
    cohort.var["selected"] = cohort.var["gene"].isin(chosen)
    network = random_edges(rng, regions, chosen, edges)
    tables = {
        **region_tables(rng, spots, regions, names, chosen, own_labels),
        **network_tables(rng, spots, regions, network, set(chosen[::4])),
        **comparison_tables(rng, regions, network),
    }
    if programmes is not None:
        tables |= programme_tables(rng, spots, regions, chosen, network, programmes)
        tables["networks/edges.tsv"] = marked(network, tables)
    if named:
        tables |= name_tables(tables, regions)
    if patients:
        tables |= patient_tables(rng, tables, regions, patients)
    if cell_areas is not None:
        cohort.obs["cell_area_um2"] = np.resize(np.array(cell_areas, float), cohort.n_obs)
    config = resolve_settings()
    switches = dict.fromkeys(["programmes.enabled", "pairs.enabled"], programmes is not None)
    switches["regions.labels"] = "labels.csv" if own_labels else None
    for key, value in (switches | (settings or {})).items():
        group, name = key.split(".")
        config[group][name] = value
    usual = {
        "species": "human",
        "pitch_um": 100,
        "single_cells": cell_areas is not None,
        "qc": {"min_counts": [100], "min_genes": [20]},
        "mu": 0.05,
        "gamma": 0.02,
        "explained": 0.03,
        "significant_genes": len(chosen),
        "gene_sets": "Gene sets were made up.",
        "gene_set_match_rate": 1.0,
        "through_orthologues": False,
        **({"regulator_factors": "own", "tested_factors": 9} if named else {}),
        "hubless_regions": list(regions)[-1 if len(network) else 0 :],
    }
    run = {"format_version": 1, "config": config, "inputs": [], "warnings": list(warnings)}
    run |= {"versions": {"svgmrf": "9.8.7", "phate": "6.5.4"}, "facts": usual | (facts or {})}
    return cohort, tables, run


def write_results(folder, **options):
    cohort, tables, run = made_up(**options)
    for name, table in tables.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_table(table, folder / name)
    cohort.write_h5ad(folder / "results.h5ad")
    (folder / "run.json").write_text(json.dumps(run))
    return folder


class _InMemory(Source):
    def __init__(self, cohort, tables):
        super().__init__(cohort)
        self.annotations = cohort
        self.tables = {BY_PATH[path].name: table for path, table in tables.items()}

    def record(self, step):
        is_made = any(TABLES[name].step == step for name in self.tables)
        return Record(step, step, step) if is_made or step == "read" else None

    def table(self, name):
        table, declared = self.tables.get(name), TABLES[name]
        return None if table is None else conform(declared, table.reindex(columns=list(declared.columns)))

    def by_spot(self, name):
        return self.tables[name].iloc[:, 2:].reindex(range(self.adata.n_obs)) if name in self.tables else None


def in_memory(without=(), **options):
    """`without` are the paths of tables, or of folders of them, whose steps did not run."""
    cohort, tables, run = made_up(**options)
    cohort.uns["facts"] = run["facts"]
    kept = {path: table for path, table in tables.items() if not path.startswith(tuple(without))}
    return Results(_InMemory(cohort, kept), run=run)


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
    var = pd.DataFrame({"symbol": names, "gene": names}, index=[f"ENSG{i:05}" for i in range(len(names))])
    cohort = anndata.AnnData(sparse.csr_matrix(counts.astype(np.int32)), obs.rename(index=str), var)
    cohort.obsm["spatial"], cohort.obsm["microns"] = 2 * xy + 400, xy
    if not own_labels:
        cohort.obsm["X_phate"] = rng.normal(size=(len(regions), 3))[stripe] + rng.normal(0, 0.3, (len(xy), 3))
    if image:
        picture = {"lowres": rng.integers(170, 250, (60, 60, 3), dtype=np.uint8)}
        factors = {"tissue_lowres_scalef": 60 / (200 * side + 800)}
        cohort.uns["spatial"] = {i: {"images": picture, "scalefactors": factors} for i in library.values()}
    return spots, cohort
