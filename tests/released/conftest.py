import tarfile
from pathlib import Path

import pytest


@pytest.fixture
def folder_v1(tmp_path):
    """What release 1 wrote for one small simulated section, less its figures, report and finished steps."""
    with tarfile.open(Path(__file__).with_name("folder_v1.tar.xz")) as archive:
        archive.extractall(tmp_path / "out", filter="data")
    return tmp_path / "out"
