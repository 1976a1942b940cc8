import hashlib
import json
from pathlib import Path

import anndata
import networkx as nx
import pytest

from svgmrf.demo.recovery import recovery
from svgmrf.tables import read_table
from svgmrf.tables.catalogue import BY_PATH
from tests.tables_alike import table_files

PROMISED_COLUMNS = {
    "regions/spots.tsv": "section barcode x_um y_um region",
    "genes/spatial_genes.tsv": "gene_id gene log10_p adjusted_p selected",
    "networks/selection.tsv": "c_mu c_gamma c_nu score edges chosen",
    "networks/edges.tsv": "region gene_a gene_b precision partial_correlation unique",
    "networks/stability.tsv": "region gene_a gene_b stability",
    "compare/deltacon.tsv": "region_a region_b similarity",
    "compare/differential_edges.tsv": "region_a region_b gene_a gene_b difference p adjusted_p",
    "hubs/hubs.tsv": "region gene degree betweenness closeness eigenvector pagerank is_hub is_tf stability",
    "enrichment/go.tsv": "region term_id term overlap p adjusted_p genes",
}
KINDS_OF_EDGE = [
    ("pair", "networks/edges.tsv", ["gene_a", "gene_b"]),
    ("member", "networks/members.tsv", ["gene", "programme"]),
    ("link", "networks/links.tsv", ["programme_a", "programme_b"]),
]


@pytest.mark.parametrize("name", PROMISED_COLUMNS)
def test_each_promised_table_has_its_columns_and_rows(first_run, name):
    table = read_table(first_run.out / name)
    assert set(PROMISED_COLUMNS[name].split()) <= set(table.columns)
    assert len(table)


def test_each_table_is_declared_with_its_columns(first_run):
    for path in table_files(first_run.out):
        declared, columns = BY_PATH[path.relative_to(first_run.out).as_posix()], list(read_table(path))
        assert columns[: len(declared.columns) if declared.further else None] == list(declared.columns)


def test_the_planted_regions_and_networks_come_back(first_run):
    found = recovery(first_run.tissue, first_run.out)
    assert found.ari > 0.8
    assert found.f1 > 0.6


def test_graphs_data_and_tables_tell_one_story(first_run):
    edges, spots = (read_table(first_run.out / name) for name in ("networks/edges.tsv", "regions/spots.tsv"))
    for region in spots["region"].unique():
        graph = nx.read_graphml(first_run.out / f"networks/{region}.graphml")
        drawn = {(kind, *sorted(ends)) for *ends, kind in graph.edges(data="kind")}
        assert drawn == {
            (kind, *sorted(ends))
            for kind, name, columns in KINDS_OF_EDGE
            for *ends, home in read_table(first_run.out / name)[[*columns, "region"]].to_numpy()
            if home == region
        }
    data = anndata.read_h5ad(first_run.out / "results.h5ad")
    assert data.obs["region"].astype(str).tolist() == spots["region"].tolist()
    assert set(edges["gene_a"]) <= set(data.var.loc[data.var["selected"], "gene"])


def test_the_record_has_the_settings_versions_and_true_checksums(first_run):
    record = json.loads((first_run.out / "run.json").read_text())
    assert record["format_version"] == 4
    assert record["config"]["regions"]["k_max"] == 4
    assert {"svgmrf", "numpy", "snakemake"} <= record["versions"].keys()
    assert len(record["inputs"]) >= 4
    for entry in record["inputs"]:
        assert hashlib.sha256(Path(entry["path"]).read_bytes()).hexdigest() == entry["sha256"]
