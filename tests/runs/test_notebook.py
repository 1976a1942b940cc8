"""The notebook's calls against the workflow, and the tutorial."""

import anndata
import nbclient
import nbformat

import svgmrf as sv
from tests.runs.harness import CHECKOUT
from tests.tables_alike import assert_tables_match


def test_the_notebook_gives_the_workflows_tables(first_run, tmp_path):
    adata = sv.read(first_run.sections)
    sv.tl.regions(adata, k_max=4)
    for step in (sv.tl.markers, sv.tl.spatial_genes, sv.tl.programmes, sv.tl.regulators, sv.tl.networks):
        step(adata)
    adata.write_h5ad(tmp_path / "half_way.h5ad")
    adata = anndata.read_h5ad(tmp_path / "half_way.h5ad")
    sv.tl.stability(adata, refits=1)
    sv.tl.deltacon_scale(adata, refits=1, shuffles=1)
    for step in (sv.tl.compare, sv.tl.differential_edges, sv.tl.hubs, sv.tl.tf_networks, sv.tl.enrich):
        step(adata)
    for step in (sv.tl.region_names, sv.tl.links, sv.tl.signals, sv.tl.states):
        step(adata)
    assert_tables_match(adata, first_run.out)
    sv.save_programmes(adata, tmp_path / "saved.tsv")
    assert (tmp_path / "saved.tsv").read_bytes() == (
        first_run.out / "programmes/programme_file.tsv"
    ).read_bytes()


def test_the_results_file_alone_holds_every_table(first_run):
    assert_tables_match(anndata.read_h5ad(first_run.out / "results.h5ad"), first_run.out)
    assert_tables_match(sv.load(first_run.out, backed=True), first_run.out)


def test_a_loaded_run_takes_further_steps(first_run):
    adata = sv.load(first_run.out)
    sv.tl.differential_edges(adata)
    assert_tables_match(adata, first_run.out)
    assert sv.tl.compare(sv.load(first_run.out, backed=True), copy=True).n_obs == adata.n_obs


def test_the_tutorial_runs_and_draws(tmp_path):
    notebook = nbformat.read(CHECKOUT / "docs/tutorial.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    drawing = [cell for cell in notebook.cells if cell.cell_type == "code" and ".pl." in cell.source]
    figures = sum(cell.source.count(".pl.") - cell.source.count(".pl.report") for cell in drawing)
    assert sum("image/png" in output.get("data", {}) for output in outputs) == figures
