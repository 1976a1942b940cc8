import os
import tarfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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


@pytest.fixture(params=["folder_v1", "folder_v2"])
def released_folder(request):
    return request.getfixturevalue(request.param)
