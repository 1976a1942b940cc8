import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

import svgmrf as sv
from svgmrf.demo.tissue import write_tissue


@pytest.fixture(scope="session")
def _read(tmp_path_factory):
    tissue = write_tissue(
        tmp_path_factory.mktemp("tissue"), sections=1, spots=360, genes=60, regions=2, seed=2
    )
    adata = sv.read(tissue.section_paths[0])
    sv.tl.regions(adata, k=2)
    sv.tl.spatial_genes(adata)
    return adata


@pytest.fixture
def ours(_read):
    """From `sv.read`, with regions and genes."""
    return _read.copy()


@pytest.fixture
def theirs(_read):
    """The same tissue as scanpy leaves it: normalised, with counts in a layer and columns of its own."""
    counts = _read.X.astype(np.float32)
    adata = AnnData(
        np.log1p(counts.toarray() / counts.sum(axis=1).A * 1e4),
        obs=pd.DataFrame({"leiden": _read.obs["region"], "region": "cortex", "total_counts": 1e4}),
        var=pd.DataFrame({"gene_ids": _read.var_names}, index=_read.var["gene"].astype(str).to_numpy()),
        obsm={"spatial": _read.obsm["microns"], "X_pca": np.zeros((_read.n_obs, 2))},
        layers={"counts": counts},
    )
    return adata
