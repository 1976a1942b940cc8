"""What users stored with releases 1 (commit 1e2ecb7), 2 (df16516) and 3 (29f6455)."""

import json
import pickle
from pathlib import Path

import anndata
import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone

import svgmrf as sv
from svgmrf.config.settings import Layer, region_methods, resolve_settings
from svgmrf.demo.tissue import write_tissue
from svgmrf.errors import InputError
from svgmrf.inputs.user_files.config_file import read_yaml
from svgmrf.tables import read_table
from tests.runs.harness import QUICK, SVGMRF, finish, results
from tests.tables_alike import assert_tables_match

HERE = Path(__file__).parent


def released_version(folder):
    return json.loads((folder / "run.json").read_text())["format_version"]


@pytest.mark.parametrize("release", ["v1", "v2"])
def test_a_pickled_model_loads_and_fits_again_to_the_same_networks(release):
    data = sv.simulate_networks(n_regions=2, n_genes=10, n_modules=1, n_samples=80, seed=0)
    for model in pickle.loads((HERE / f"models_{release}.pickle").read_bytes()):
        again = clone(model).fit(data.X, data.groups)
        for stored, new in zip(model.precisions_, again.precisions_, strict=True):
            assert stored.nnz > 10
            np.testing.assert_allclose(new.toarray(), stored.toarray(), atol=1e-5)


@pytest.mark.parametrize("release", ["v1", "v2", "v3"])
def test_a_copy_of_the_released_recipe_still_gets_the_papers_methods(release):
    settings = resolve_settings([Layer(read_yaml(HERE / f"recipe_{release}.yaml"), "recipe", HERE)])
    assert region_methods(settings) == {
        "method": "pam",
        "selection": "calinski_harabasz",
        "components": "pca",
    }
    assert settings["genes"]["method"] == "sparkx"


def test_every_released_setting_keeps_its_value(released_folder):
    config = json.loads((released_folder / "run.json").read_text())["config"]
    for removed in ("members", "maps"):
        config.get("programmes", {}).pop(removed, None)
    settings = resolve_settings([Layer(config, "run.json", released_folder)])
    for name, value in config.items():
        assert value.items() <= settings[name].items() if isinstance(value, dict) else value == settings[name]


def test_a_result_folder_opens_whole_and_is_left_as_it_was(released_folder, tmp_path):
    before = results(released_folder)
    adata = sv.load(released_folder)
    assert_tables_match(adata, released_folder)
    assert sv.get.warnings(adata) == json.loads((released_folder / "run.json").read_text())["warnings"]
    edges = sv.get.edges(adata)
    assert sum(sparse.triu(matrix, 1).nnz for matrix in adata.varp.values()) == len(edges) > 0
    assert edges["direct"].isna().all() == (released_version(released_folder) == 1)
    assert sv.pl.regions(adata).axes
    assert sv.pl.report(adata, tmp_path / "report.html").stat().st_size

    adata.write_h5ad(tmp_path / "again.h5ad")
    assert_tables_match(anndata.read_h5ad(tmp_path / "again.h5ad"), released_folder)
    assert results(released_folder) == before


def test_an_anndata_that_release_2_saved_gives_its_tables_and_takes_further_steps(notebook_v2):
    adata = anndata.read_h5ad(notebook_v2 / "saved.h5ad")
    assert_tables_match(adata, notebook_v2, least=6)
    assert sv.pl.programmes(adata, key="mine").axes
    sv.tl.compare(adata)
    sv.tl.differential_programmes(adata, key="mine")
    sv.tl.coupled_pairs(adata, key="mine")
    sv.tl.explain_edges(adata)
    assert sv.get.edges(adata)["coupled"].any()


def test_an_anndata_that_release_3_saved_gives_its_tables_and_takes_further_steps(folder_v3, tmp_path):
    notebook = folder_v3.with_name("notebook")
    adata = anndata.read_h5ad(notebook / "saved.h5ad")
    assert_tables_match(adata, notebook, least=6)
    # That release analysed the spots outside the tissue too.
    marked = adata.copy()
    marked.obs["in_tissue"] = np.arange(adata.n_obs) % 2
    assert_tables_match(marked, notebook, least=6)
    assert sv.pl.links(adata, key="mine").axes
    assert sv.pl.report(adata, tmp_path / "report.html").stat().st_size
    for step in (sv.tl.compare, sv.tl.hubs, sv.tl.enrich, sv.tl.links, sv.tl.networks, sv.tl.hubs):
        step(adata)
    assert len(sv.get.links(adata))


def test_later_steps_run_on_a_folder_of_release_2(folder_v2):
    adata = sv.load(folder_v2)
    sv.tl.hubs(adata)
    sv.tl.patients(adata)
    found = sv.get.shared_programmes(adata)["programme"]
    assert set(found) == set(read_table(folder_v2 / "programmes/summary.tsv")["programme"])


def test_later_steps_run_on_a_released_folder_or_say_what_to_do(folder_v1):
    adata = sv.load(folder_v1)
    sv.tl.hubs(adata, top_fraction=0.5, min_edges=2)
    stored = read_table(folder_v1 / "hubs/whole_network.tsv")
    assert sv.get.whole_network_hubs(adata)["is_hub"].sum() > stored["is_hub"].sum()
    with pytest.raises(InputError, match=r"sv\.tl\.networks"):
        sv.tl.differential_edges(adata)
    sv.tl.networks(adata, weights="uniform")
    sv.tl.differential_edges(adata)
    assert len(sv.get.differential_edges(adata))


def test_a_folder_of_a_later_format_or_of_no_run_is_refused(folder_v1):
    (folder_v1 / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="Upgrade"):
        sv.load(folder_v1)
    with pytest.raises(InputError, match="no finished run"):
        sv.load(folder_v1 / "networks")


def test_a_rerun_with_one_region_loses_no_column_and_no_file_of_the_users(folder_v1, tmp_path):
    columns = {path: list(read_table(path)) for path in folder_v1.glob("*/*.tsv")}
    (folder_v1 / "networks/notes.txt").write_text("mine")
    edited = folder_v1 / "hubs/hubs.tsv"
    edited.write_text(mine := edited.read_text() + "mine\n")
    [section] = write_tissue(tmp_path, sections=1, spots=330, genes=48, regions=2, seed=1).section_paths

    finish([*SVGMRF, "run", section, "-o", folder_v1, "--cores", 2, *QUICK, "--set", "regions.k=1"])

    for path, before in columns.items():
        assert [column for column in read_table(path) if column in before] == before, path
    assert (folder_v1 / "networks/notes.txt").read_text() == "mine"
    assert [path.read_text() for path in folder_v1.rglob("*.edited-*")] == [mine]
    assert set(sv.get.edges(sv.load(folder_v1))["region"]) == {"1"}
