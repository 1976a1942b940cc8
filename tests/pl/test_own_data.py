"""Plots of a user's own AnnData, after some of the steps."""

import anndata
import numpy as np
import pandas as pd
import pytest

import svgmrf as sv
from svgmrf.demo.mixture import planted_mixture
from svgmrf.errors import InputError
from tests.report.building import Report


@pytest.fixture(scope="module")
def _stepped():
    cohort = planted_mixture(spots=250, genes=60, programmes=2, pairs=3, seed=1).cohort
    labels = cohort.obs["region"].astype(str).radd("c").to_numpy()
    adata = anndata.AnnData(
        cohort.X,
        obs=pd.DataFrame({"leiden": labels, "half": np.arange(len(labels)) // 400}, cohort.obs_names),
        var=pd.DataFrame({"mine": True}, cohort.var["gene"].to_numpy(str)),
        obsm={"spatial": cohort.obsm["microns"]},
    )
    adata.obs.loc[adata.obs_names[:20], "leiden"] = None
    sv.tl.programmes(
        adata, groupby="half", mask_var="mine", key_added="coarse", pairs=False, terms=False, unit_um=1
    )
    sv.tl.programmes(adata, groupby="leiden", mask_var="mine", terms=False)
    return adata


@pytest.fixture
def adata(_stepped):
    return _stepped.copy()


def regions_shown(figure):
    return [label.get_text() for label in figure.axes[0].get_xticklabels()]


def test_key_picks_a_result_with_its_own_regions_also_after_saving(adata, tmp_path):
    adata.write_h5ad(tmp_path / "mine.h5ad")
    again = anndata.read_h5ad(tmp_path / "mine.h5ad")
    assert regions_shown(sv.pl.programmes_by_region(again, key="coarse")) == ["0", "1"]
    assert regions_shown(sv.pl.programmes_by_region(again)) == sorted(set(adata.obs["leiden"].dropna()))
    with pytest.raises(InputError, match="coupled_pairs"):
        sv.pl.coupled_pairs(again, key="coarse")


def test_maps_need_no_counts(adata):
    adata.X = np.log1p(adata.X.toarray() / 3)
    assert len(sv.pl.programmes(adata).axes[0].images) == 1
    with pytest.raises(InputError, match="layer"):
        sv.pl.depth(adata)


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("networks", "networks"), ("hubs", "hubs"), ("patients", "patients"), ("choice_of_k", "regions")],
)
def test_a_step_that_has_not_run_is_named(adata, name, remedy):
    with pytest.raises(InputError, match=f"sv.tl.{remedy}"):
        getattr(sv.pl, name)(adata)


def test_a_subset_keeps_its_labels_but_not_its_programmes(adata):
    subset = adata[adata.obs["half"] == 0]
    assert sv.pl.regions(subset, key="leiden").axes[0].images
    with pytest.raises(InputError, match="its spots have changed"):
        sv.pl.programmes(subset)
    with pytest.raises(InputError, match="no column 'louvain'"):
        sv.pl.regions(adata, key="louvain")


def test_nothing_to_show_is_a_sentence(adata):
    assert [text.get_text() for text in sv.pl.phate(adata).axes[0].texts] == ["No PHATE embedding was made."]


def test_the_page_tells_what_has_run_and_what_has_not(adata, tmp_path):
    assert sv.pl.report(adata, tmp_path / "report.html", title="Mine") == tmp_path / "report.html"
    text = Report(tmp_path, None).text
    assert f"Mine {adata.n_obs - 20} spots" in text and "Your labels give 3 regions" in text
    assert "2 stable gene programmes" in text and "sv.pl.programmes" in text
    assert "has not been run (sv.tl.networks)" in text
    assert not any(words in text for words in ["Elem-", "no edge", "figures/", "SPARK-X"])
