"""Real tissue, with textbook markers in place of the search for programmes."""

import numpy as np
import pytest

import svgmrf as sv
from benchmarks.links import repeated
from benchmarks.programmes_tissue import deal_tiles
from svgmrf.demo.linked_programmes import Planted
from tests.results.networks.links.known import found, scored, tables_of

MARKERS = {
    "fibroblasts": "COL1A1 COL1A2 COL3A1 COL6A3 COL5A2 DCN LUM POSTN",
    "vessels": "VWF PECAM1 CDH5 CLDN5 PLVAP RAMP2 CD93 FLT1 CD34 ESAM",
    "macrophages": "C1QA C1QB C1QC CD68 CD14 TYROBP FCER1G APOE APOC1",
    "T cells": "CD3D CD3E CD2 TRAC TRBC2 CCL5 IL7R CD52",
    "plasma cells": "IGKC IGHG1 IGHG2 IGHG3 IGHG4 JCHAIN MZB1",
    "interferon": "ISG15 IFI6 IFI27 MX1 IFIT1 IFIT3 OAS1 OAS2",
    "cell cycle": "TOP2A UBE2C MKI67 CENPF BIRC5 CDK1 NUSAP1 TYMS",
    "epithelium": "KRT8 KRT18 KRT19 EPCAM KRT7 CD24",
}


def tables(adata, **options):
    return tables_of(scored(Planted(adata, [genes.split() for genes in MARKERS.values()]), **options))


@pytest.fixture(scope="module")
def breast(shared):
    adata = sv.read(shared / "data" / "breast")
    adata.obs["region"] = "all"
    return adata


@pytest.mark.parametrize("cells", [False, True])
def test_links_repeat_in_the_other_half(shared, breast, cells):
    adata = sv.read(shared / "data" / "cells" / "cosmx_lung.h5ad") if cells else breast
    adata.obs["region"] = "all"
    side = deal_tiles(adata, 2, 0)
    halves = [tables(adata[side == own].copy(), cells=cells)["links"] for own in (0, 1)]
    total, _, _, confirmed = np.add(repeated(*halves, "partial"), repeated(*halves[::-1], "partial"))
    assert total >= 6
    assert confirmed >= 0.85 * total


def test_tiles_dealt_at_random_do_not_differ(breast):
    adata = breast.copy()
    adata.obs["region"] = deal_tiles(adata, 3, 0).astype(str)
    dealt = tables(adata)
    assert len(dealt["differential_links"]) == 3 * 28
    assert not found(dealt["differential_links"])
    assert (0, 1) in found(dealt["links"].query("partial > 0"))
