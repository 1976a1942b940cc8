"""No test downloads: squidpy finds its files in place, and its downloader is replaced by one that fails."""

import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.sections.public import fetch_dataset
from tests.inputs.public_copy import DATASET, write_public_copy
from tests.inputs.small_section import assert_clean, read


@pytest.fixture
def offline(monkeypatch, tmp_path):
    def fail(*_, **__):
        raise OSError("no network")

    pytest.importorskip("squidpy")
    monkeypatch.setattr("pooch.retrieve", fail)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("offline")
def test_squidpy_unpacks_a_local_copy(tmp_path):
    write_public_copy(tmp_path)
    assert_clean(read(fetch_dataset(DATASET, tmp_path)))


@pytest.mark.usefixtures("offline")
@pytest.mark.parametrize(
    ("dataset", "cause"), [(DATASET, "could not be downloaded"), (DATASET[:-1], f"'{DATASET}'")]
)
def test_failures(tmp_path, dataset, cause):
    with pytest.raises(InputError, match=cause):
        fetch_dataset(dataset, tmp_path)


def test_without_squidpy(tmp_path, monkeypatch):
    monkeypatch.setattr("svgmrf.support.extras.find_spec", lambda _: None)
    with pytest.raises(InputError, match="pip install squidpy"):
        fetch_dataset(DATASET, tmp_path)
