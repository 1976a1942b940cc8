"""The benchmark's cases on real tissue, with fewer genes and, for breast, four published regions."""

import pandas as pd
import pytest

import svgmrf as sv
from benchmarks import programmes_tissue as tissue


@pytest.fixture(scope="module")
def known(shared):
    return tissue.known_pairs(shared / "data")


@pytest.fixture(scope="module")
def breast(shared):
    adata = sv.read(shared / "data" / "breast")
    labels = pd.read_csv(shared / "data" / "labelled" / "breast_labels.csv", index_col=0)["label_coarse"]
    adata.obs["region"] = labels.reindex(adata.obs["barcode"]).to_numpy()
    sv.tl.spatial_genes(adata, n=1500)
    sv.tl.programmes(adata)
    return adata


def test_a_tumour_has_programmes_with_terms_and_known_pairs(breast, known):
    found = tissue.findings(breast, known)
    assert min(found["With a term"], found["Differences"]) >= 8
    assert found["Pairs"] >= 200
    assert found["Known"] >= 0.12
    assert found["COL1A1 with COL1A2"]
    assert tissue.lineages_found(breast) >= {
        "fibroblasts",
        "macrophages",
        "T cells",
        "plasma cells",
        "endothelium",
    }
    assert tissue.likest_maps(breast) < 0.8


def test_programmes_and_pairs_return_in_the_other_half(breast, known):
    halves = tissue.deal_halves(breast, seed=0)
    sv.tl.programmes(halves[0], terms=False, differential=False)
    sv.tl.programmes(halves[1], terms=False, differential=False, pairs=False)
    found = tissue.repeatability(*halves, known)
    assert found["Returning"] >= 7
    stable, returned = map(
        sum, zip(tissue.stable_returns(*halves), tissue.stable_returns(*halves[::-1]), strict=True)
    )
    assert stable >= 12
    assert returned >= 0.8 * stable
    # cNMF has 10 to 13 such programmes.
    assert tissue.sharing_top_genes(*map(tissue.top_genes, halves)) >= 13
    assert found["Pairs"] >= 100
    assert found["Confirmed"] >= 0.8


def test_tiles_dealt_at_random_do_not_differ(breast):
    assert sum(map(bool, tissue.calls_between_random_regions(breast, 3, range(10)))) <= 1


def test_a_shallow_panel_has_stable_programmes_with_terms(shared, known):
    glioblastoma = sv.read(shared / "data" / "glioblastoma_targeted")
    sv.tl.regions(glioblastoma, k=4)
    sv.tl.spatial_genes(glioblastoma)
    sv.tl.programmes(glioblastoma)
    assert tissue.findings(glioblastoma, known)["Both"] >= 3
    assert tissue.lineages_found(glioblastoma) >= {"hypoxia", "myeloid cells", "endothelium"}
