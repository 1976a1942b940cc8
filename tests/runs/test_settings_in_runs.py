import json
import os
import sys

import anndata
import numpy as np
import pytest

from svgmrf.tables import read_table
from svgmrf.workflow.counts_file import open_packed
from tests.inputs.public_copy import write_public_copy
from tests.runs.harness import CHECKOUT, SVGMRF, finish, steps_run


@pytest.mark.long
def test_the_papers_recipe_runs_with_every_optional_step(first_run, fresh, tmp_path):
    genes = anndata.read_h5ad(first_run.out / "results.h5ad").var
    kinds = np.repeat(np.arange(3), 30)
    rates = np.where(np.arange(len(genes)) % 3 == kinds[:, None], 20, 1)
    cells = anndata.AnnData(np.random.default_rng(0).poisson(rates), var=genes)
    cells.obs["kind"] = np.array(["=a", "b/c", "007"])[kinds]
    cells.write_h5ad(tmp_path / "cells.h5ad")
    settings = [
        f"deconvolution.reference={tmp_path / 'cells.h5ad'}",
        "deconvolution.label=kind",
        "network.weights=adjacency",
        "network.q=2",
        "regions.k=3",
    ]
    fresh("--config", CHECKOUT / "config/glioblastoma.yaml", *(f"--set={setting}" for setting in settings))

    assert read_table(fresh.out / "networks/summary.tsv")["edges"].min() > 0
    proportions = read_table(fresh.out / "celltypes/proportions.tsv").set_index(["section", "barcode"])
    np.testing.assert_allclose(proportions.sum(axis=1), 1, atol=1e-6)
    assert set(proportions.columns) == {"=a", "b/c", "007"}
    assert len(read_table(fresh.out / "celltypes/by_region.tsv")) == 3 * 3
    assert (fresh.out / "figures/cell_types.pdf").exists()


def test_with_no_spatial_gene_every_rule_copes_and_the_report_says_so(rerun):
    redone = steps_run(rerun.out, lambda: rerun("--set", "genes.alpha=1e-320"))
    assert "regions" not in redone
    for name in (
        "networks/edges",
        "networks/stability",
        "compare/differential_edges",
        "hubs/hubs",
        "enrichment/go",
    ):
        assert read_table(rerun.out / f"{name}.tsv").empty
    assert any(
        "no edge in any region" in text
        for text in json.loads((rerun.out / "run.json").read_text())["warnings"]
    )
    assert "no edge in any region" in (rerun.out / "report.html").read_text(encoding="utf-8")


def test_the_recipes_own_sheet_reads_a_public_data_set_from_a_local_copy(tmp_path):
    work = tmp_path / "out/.svgmrf/work"
    write_public_copy(work / "downloads")
    # Every process of the run loads this, and then can reach no host.
    (tmp_path / "sitecustomize.py").write_text("import socket\nsocket.getaddrinfo = None\n")
    settings = [
        "--config",
        CHECKOUT / "config/glioblastoma.yaml",
        "--set=qc.min_counts=1",
        "--set=qc.min_genes=1",
    ]
    command = [*SVGMRF, "run", "-o", tmp_path / "out", *settings, "--", "--until", "ingest"]
    finish(command, env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])})
    assert open_packed(work / "sections/glioblastoma.zip").X[:].sum() > 0
