"""No test downloads: squidpy finds its files in place, and its downloader is replaced by one that fails."""

import hashlib

import pytest

import svgmrf as sv
from svgmrf.annotated import records
from svgmrf.errors import InputError
from svgmrf.inputs.public import fetch_dataset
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
    ("dataset", "cause"),
    [
        (DATASET, "could not be downloaded.*no network"),
        (DATASET[:-1], f"'{DATASET}'"),
        ("merfish", "no such Visium"),
    ],
)
def test_failures(tmp_path, dataset, cause):
    with pytest.raises(InputError, match=cause):
        fetch_dataset(dataset, tmp_path)


@pytest.mark.usefixtures("offline")
def test_the_checksums_of_a_download_are_recorded(tmp_path):
    write_public_copy(tmp_path)
    (tmp_path / "sheet.csv").write_text(f"section,dataset\na,{DATASET}")
    adata = sv.read(tmp_path / "sheet.csv", downloads=tmp_path, min_counts=1, min_genes=1)
    matrix = tmp_path / DATASET / "filtered_feature_bc_matrix.h5"
    checksums = records.require(adata, "read").facts["download_sha256"][DATASET]
    assert checksums[matrix.name] == hashlib.sha256(matrix.read_bytes()).hexdigest()


def test_without_squidpy(tmp_path, monkeypatch):
    monkeypatch.setattr("svgmrf.support.extras.find_spec", lambda _: None)
    with pytest.raises(InputError, match="pip install squidpy"):
        fetch_dataset(DATASET, tmp_path)
