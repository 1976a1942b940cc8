"""What every function of `sv.tl` does with the AnnData that it is given."""

import inspect
import logging
import subprocess
import sys
from operator import attrgetter

import anndata
import numpy as np
import pandas as pd
import pytest

import svgmrf as sv
from svgmrf.config.settings import resolve_settings
from svgmrf.errors import InputError

FIXED = {"mu": 0.2, "gamma": 0.05, "nu": 0.1, "sign_screen": True, "weights": "uniform"}
PUBLIC = [
    "read",
    "load",
    *(f"{group}.{name}" for group in ("tl", "get", "pl") for name in getattr(sv, group).__all__),
]


def test_the_users_own_data_gives_the_same_edges_and_keeps_all_that_it_had(ours, theirs):
    before = theirs.copy()
    sv.tl.networks(ours, **FIXED)
    sv.tl.spatial_genes(theirs, layer="counts", unit_um=1)
    sv.tl.networks(theirs, groupby="leiden", **FIXED)
    sv.tl.regions(theirs, k=2, key_added="domain")

    assert len(sv.get.edges(ours))
    pd.testing.assert_frame_equal(sv.get.edges(theirs), sv.get.edges(ours))
    assert theirs.obs["domain"].tolist() == ours.obs["region"].tolist()
    pd.testing.assert_frame_equal(theirs.obs.drop(columns="domain"), before.obs)
    pd.testing.assert_frame_equal(theirs.var.drop(columns="selected"), before.var)
    np.testing.assert_array_equal(theirs.X, before.X)
    np.testing.assert_array_equal(theirs.obsm["X_pca"], before.obsm["X_pca"])
    assert (theirs.layers["counts"] != before.layers["counts"]).nnz == 0


def test_a_column_of_the_users_is_not_overwritten(theirs):
    with pytest.raises(InputError, match="key_added"):
        sv.tl.regions(theirs, k=2)
    assert set(theirs.obs["region"]) == {"cortex"}


def test_normalised_values_are_never_taken_for_counts(theirs, ours):
    with pytest.raises(InputError, match="normalised"):
        sv.tl.spatial_genes(theirs, layer="X")
    counts = theirs.layers.pop("counts")
    with pytest.raises(InputError, match="layer="):
        sv.tl.spatial_genes(theirs)
    theirs.raw = anndata.AnnData(counts, var=theirs.var)
    sv.tl.spatial_genes(theirs, unit_um=1)
    assert theirs.var["selected"].tolist() == ours.var["selected"].tolist()


def test_two_layers_of_whole_numbers_need_a_choice(theirs):
    theirs.layers = {"spliced": theirs.layers["counts"], "unspliced": theirs.layers["counts"]}
    with pytest.raises(InputError, match=r"spliced.*\n.*layer="):
        sv.tl.spatial_genes(theirs)


def test_a_view_and_a_copy_leave_the_original_alone(ours):
    view = ours[: ours.n_obs - 20]
    sv.tl.networks(view, **FIXED)
    copied = sv.tl.networks(ours, **FIXED, copy=True)
    assert len(sv.get.edges(view)) and len(sv.get.edges(copied))
    assert not ours.varp
    with pytest.raises(InputError, match=r"sv\.tl\.networks"):
        sv.get.edges(ours)


def test_a_result_is_refused_once_what_it_came_from_has_changed(ours):
    sv.tl.networks(ours, **FIXED)
    edges = sv.get.edges(ours)
    for same in (ours[::-1], ours[:, ours.var["selected"]]):
        pd.testing.assert_frame_equal(sv.get.edges(same), edges)

    subset = ours[20:].copy()
    with pytest.raises(InputError, match="its spots have changed"):
        sv.tl.hubs(subset)
    sv.tl.networks(subset, **FIXED)
    assert sv.get.network_summary(subset)["spots"].sum() == ours.n_obs - 20

    sv.tl.hubs(ours)
    sv.tl.networks(ours, **FIXED)
    assert len(sv.get.hubs(ours))
    sv.tl.networks(ours, **FIXED | {"mu": 0.3})
    with pytest.raises(InputError, match="another result"):
        sv.get.hubs(ours)
    ours.obs["region"] = ours.obs["region"].cat.rename_categories(["a", "b"])
    with pytest.raises(InputError, match=r"obs\['region'\] has changed"):
        sv.get.edges(ours)


def test_dropping_other_genes_keeps_the_depth_and_so_the_edges(ours):
    fewer = ours[:, ours.var["selected"]].copy()
    assert fewer.n_vars < ours.n_vars
    for adata in (ours, fewer):
        sv.tl.networks(adata, **FIXED)
    fitted = ["region", "gene_a", "gene_b", "precision"]
    pd.testing.assert_frame_equal(sv.get.edges(fewer)[fitted], sv.get.edges(ours)[fitted])


def test_results_of_two_keys_stand_side_by_side_also_in_a_file(ours, tmp_path):
    ours.obs["mine"] = ours.obs["region"].map({"1": "L2/3", "2": "007"}).where(np.arange(ours.n_obs) >= 5)
    sv.tl.networks(ours, **FIXED)
    sv.tl.networks(ours, groupby="mine", key_added="by mine", **FIXED)
    ours.write_h5ad(tmp_path / "both.h5ad")
    again = anndata.read_h5ad(tmp_path / "both.h5ad")
    assert set(sv.get.edges(again)["region"]) == {"L2/3", "007"}
    assert set(sv.get.edges(again, key="networks")["region"]) == {"1", "2"}
    assert len(sv.get.spots(again)) == ours.n_obs - 5
    assert len(again.varp) == 4


def test_a_small_group_is_left_out_with_a_warning(ours, caplog):
    ours.obs["mine"] = np.where(np.arange(ours.n_obs) < 7, "few", "many")
    with caplog.at_level(logging.WARNING, "svgmrf"):
        sv.tl.networks(ours, groupby="mine", **FIXED)
    assert sv.get.network_summary(ours)["region"].tolist() == ["many"]
    assert caplog.text.count("few (7 spots)") == 1


def test_settings_have_the_configs_defaults_and_checks(ours):
    assert inspect.signature(sv.tl.spatial_genes).parameters["n"].default == resolve_settings()["genes"]["n"]
    with pytest.raises(InputError, match=r"sv\.tl\.networks\(q=\).*\n.*1 or 2"):
        sv.tl.networks(ours, q=3)


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_function_documents_its_parameters_its_result_and_an_example(name):
    function = attrgetter(name)(sv)
    described, returns, rest = inspect.getdoc(function).partition("Returns\n---")
    assert returns and "Examples\n---" in rest and ">>> " in rest
    names = {
        name.strip("* ") for line in described.splitlines() if line[:1] != " " for name in line.split(",")
    }
    assert set(inspect.signature(function).parameters) <= names


def test_importing_loads_nothing_heavy():
    heavy = "{'numpy', 'pandas', 'anndata', 'matplotlib', 'snakemake'} & set(sys.modules)"
    code = f"import sys, svgmrf.cli; svgmrf.tl; print(sorted({heavy}))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_spots_outside_the_tissue_are_left_out_as_in_a_file(theirs, tmp_path):
    theirs.obs["in_tissue"] = (np.arange(theirs.n_obs) % 7 > 0).astype(int)
    inside = theirs[theirs.obs["in_tissue"] == 1].copy()
    for adata in (theirs, inside):
        sv.tl.regions(adata, k=2, key_added="domain", unit_um=1)
        sv.tl.spatial_genes(adata)
        sv.tl.markers(adata, groupby="leiden")
    assert theirs.obs["domain"].isna().tolist() == (theirs.obs["in_tissue"] == 0).tolist()
    theirs.write_h5ad(tmp_path / "saved.h5ad")
    for table in (sv.get.spots, sv.get.spatial_genes, sv.get.markers):
        pd.testing.assert_frame_equal(table(anndata.read_h5ad(tmp_path / "saved.h5ad")), table(inside))
    assert sv.pl.regions(theirs, key="domain").axes


def test_a_table_stays_as_stored_whatever_obs_gains_later(theirs):
    sv.tl.regions(theirs, k=2, key_added="domain", unit_um=1)
    before = sv.get.spots(theirs)
    theirs.obs["sample"] = np.where(np.arange(theirs.n_obs) % 2, "a", "b")
    theirs.obs["total_counts"] = 5.0
    pd.testing.assert_frame_equal(sv.get.spots(theirs), before)


def test_results_stand_when_symbols_replace_the_ids(ours):
    adata = sv.read(
        anndata.AnnData(
            ours.X,
            var=ours.var[["symbol"]].set_axis(ours.var_names + "_id"),
            obsm={"spatial": ours.obsm["microns"]},
        ),
        unit_um=1,
    )
    sv.tl.regions(adata, k=2)
    sv.tl.spatial_genes(adata)
    sv.tl.networks(adata, **FIXED)
    edges = sv.get.edges(adata)
    adata.var_names = adata.var["symbol"].astype(str).tolist()
    pd.testing.assert_frame_equal(sv.get.edges(adata), edges)
    sv.tl.hubs(adata)
    adata.var["selected"] = ~adata.var["selected"]
    with pytest.raises(InputError, match="has changed"):
        sv.get.edges(adata)
