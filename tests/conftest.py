import gc
import os
import tarfile
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

import svgmrf as sv
from svgmrf.demo.tissue import write_tissue
from svgmrf.workflow.workarounds.warm_client import ADDRESS_VARIABLE

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Whole runs come first, the longest in front, so that no process is left with several at the end."""
    items.sort(key=lambda item: (not item.get_closest_marker("long"), item.path.parent.name != "runs"))


def pytest_collection_finish():
    """All that the tests import would otherwise be searched for garbage again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture(autouse=True)
def no_earlier_server(monkeypatch):
    """A command that ran in this process leaves its server, which would take the jobs of later tests."""
    monkeypatch.delenv(ADDRESS_VARIABLE, raising=False)


@pytest.fixture(scope="session")
def shared():
    """The folder of optional real data and R outputs, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        reason = "the optional test data is not at ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


def unpacked(name, folder):
    with tarfile.open(Path(__file__).with_name("released") / name) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def folder_v1(tmp_path):
    """What release 1 wrote for one small simulated section, less its figures, report and finished steps."""
    return unpacked("folder_v1.tar.xz", tmp_path / "out")


@pytest.fixture
def folder_v2(tmp_path):
    """The same from release 2, for the sections of two simulated patients."""
    return unpacked("results_v2.tar.xz", tmp_path) / "out"


@pytest.fixture
def notebook_v2(folder_v2):
    """An AnnData that a notebook of release 2 saved, with keys of its own, beside the tables that it gave."""
    return folder_v2.with_name("notebook")


@pytest.fixture
def folder_v3(tmp_path):
    """The same from release 3, for four patients in two conditions. A notebook's AnnData lies beside it."""
    return unpacked("results_v3.tar.xz", tmp_path) / "out"


@pytest.fixture(params=["folder_v1", "folder_v2", "folder_v3"])
def released_folder(request):
    return request.getfixturevalue(request.param)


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
