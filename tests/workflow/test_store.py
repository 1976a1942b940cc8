"""The files of the cache, and results.h5ad as other programs read it."""

import errno
import io
import json
import resource
import shutil
from typing import NamedTuple
from zipfile import ZipFile

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import svgmrf as sv
from svgmrf.annotated.networks import Networks
from svgmrf.annotated.records import Record
from svgmrf.config.settings import Layer, resolve_settings
from svgmrf.tissue.counts import gene_counts
from svgmrf.workflow import counts_file, parts, store
from svgmrf.workflow.counts_file import open_packed, save_packed
from svgmrf.workflow.layout import MATRICES
from svgmrf.workflow.matrices import keep, recall
from svgmrf.workflow.results_file import save_results
from tests.inputs.vendors import array_of_cores


@pytest.fixture
def counts():
    """With empty spots, counts of every width, and more genes than two bytes can number."""
    rng = np.random.default_rng(0)
    matrix = sparse.random(
        60, 70_000, 0.001, "lil", np.int32, rng, lambda size: 2 ** rng.integers(0, 31, size)
    )
    matrix[[0, 20, 21, 59]] = 0
    return matrix.tocsr()


def annotations_of(counts):
    obs = pd.DataFrame({"section": ["a", "b"] * 30}, index=[f"spot{row}" for row in range(60)])
    return anndata.AnnData(obs=obs, shape=counts.shape, obsm={"wide": np.arange(6e4).reshape(60, -1)})


def test_any_rows_of_packed_counts_come_back(counts, tmp_path, monkeypatch):
    monkeypatch.setattr(counts_file, "_BLOCK_VALUES", 300)
    save_packed(annotations_of(counts), [counts[:21], counts[21:21], counts[21:]], tmp_path / "cohort.zip")
    cohort = open_packed(tmp_path / "cohort.zip")
    for start, stop in [(0, 60), (0, 1), (20, 22), (59, 60), (7, 7), (55, 999), (3, 41), (60, 60)]:
        own = cohort.X[start:stop]
        assert own.dtype == np.int32
        assert own.shape == counts[start:stop].shape
        assert not (own != counts[start:stop]).nnz
    assert not (gene_counts(cohort, np.arange(9000), np.array([2, 30, 58])) != counts[[2, 30, 58], :9000]).nnz
    assert cohort.obs["section"].tolist() == ["a", "b"] * 30

    with ZipFile(tmp_path / "cohort.zip") as archive:
        assert anndata.read_h5ad(archive.extract("annotations.h5ad", tmp_path)).shape == counts.shape
        block = pd.read_parquet(io.BytesIO(archive.read("counts/0.parquet")))
    assert block["count"].tolist() == counts.data[:300].tolist()


@pytest.mark.parametrize("backed", [None, "r"])
def test_plain_anndata_reads_the_compressed_counts_as_wide_integers(counts, backed, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_STORED_CHUNK", 256)
    chunks = [counts[:1], counts[1:3], counts[3:40], counts[40:]]
    store.save_with_counts(annotations_of(counts), chunks, str(tmp_path / "results.h5ad"))
    results = anndata.read_h5ad(tmp_path / "results.h5ad", backed=backed)
    assert results.X.dtype == np.int32
    assert not (results.X[:] != counts).nnz
    np.testing.assert_array_equal(results.obsm["wide"].ravel(), np.arange(6e4))


def test_networks_come_back_from_one_triangle(tmp_path):
    halves = [sparse.random(9, 9, 0.3, "csr", random_state=seed) for seed in range(4)]
    matrices = [half + half.T + sparse.eye(9) for half in halves]
    fits = [Networks(["a", "b"], list("ABCDEFGHI"), matrices[first : first + 2]) for first in (0, 2)]
    store.save_networks(fits, tmp_path / "refits.npz")
    found = [
        precision for fit in store.load_networks(tmp_path / "refits.npz") for precision in fit.precisions
    ]
    np.testing.assert_array_equal([own.toarray() for own in found], [own.toarray() for own in matrices])


class Inner(NamedTuple):
    counts: sparse.csc_matrix
    names: list[str]
    absent: np.ndarray | None


class Made(NamedTuple):
    values: np.ndarray
    inner: Inner


def test_a_dropped_matrix_is_made_again_once_and_a_job_cannot_change_it(tmp_path, monkeypatch):
    calls, path = [], str(tmp_path / "made.json")

    def make(cohort, *, size) -> Made:
        calls.append(size)
        return Made(np.arange(size), Inner(sparse.eye(size, format="csc"), ["1", "b"], None))

    monkeypatch.setattr("svgmrf.workflow.matrices.resolve_name", lambda _: make)
    keep("make", None, {"size": 2}, path)
    keep("make", None, {"size": 3}, path)
    recall(None, path).values[:] = 9
    assert recall(None, path).values.tolist() == [0, 1, 2]
    assert calls == [2, 3]

    shutil.rmtree(tmp_path / MATRICES)
    for _ in range(2):
        values, inner = recall(None, path)
        assert (values.tolist(), inner.counts.sum(), inner.names, inner.absent) == (
            [0, 1, 2],
            3,
            ["1", "b"],
            None,
        )
    assert calls == [2, 3, 3]
    assert json.loads((tmp_path / "made.json").read_text()) == ["make", {"size": 3}]


@pytest.mark.parametrize("share", [0.05, 0.5, 0.8, 0.99])
def test_a_write_of_the_results_that_runs_out_of_room_fails_without_a_crash(counts, share, tmp_path):
    path, limits = tmp_path / "results.h5ad", resource.getrlimit(resource.RLIMIT_FSIZE)
    many = (
        sparse.random(60, 70_000, 0.05, "csr", np.float64, np.random.default_rng(0)).multiply(99).astype(int)
    )
    store.save_with_counts(annotations_of(counts), [many[:30], many[30:]], str(path))
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * path.stat().st_size), limits[1]))
    try:
        with pytest.raises(OSError) as failure:
            store.save_with_counts(annotations_of(counts), [many[:30], many[30:]], str(path))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert failure.value.errno == errno.EFBIG
    assert failure.traceback[-1].path.parent.name != "_hl", "HDF5 itself met the full disk"


@pytest.mark.parametrize("rows", [0, 3])
def test_a_part_gives_back_each_kind_of_column(rows, tmp_path):
    table = pd.DataFrame(
        {
            "name": pd.Categorical(["=1+1", None, "é\t"]),
            "blank": pd.Categorical([None] * 3, categories=pd.Index([], dtype=object)),
            "mark": pd.array([True, None, False], dtype="boolean"),
            "flag": [True, False, True],
            "count": np.arange(3, dtype=np.int32),
            "value": np.array([np.nan, np.inf, 0.1], np.float32),
        }
    ).iloc[:rows]
    path = str(tmp_path / "step.part")
    parts._write_part(anndata.AnnData(), [Record("step", "key", "step", tables={"own": table})], path)
    [(record, _)] = parts._read_part(path)
    pd.testing.assert_frame_equal(record.tables["own"], table, check_categorical=bool(rows))
    store.hdf5_image(record.stored())


def test_results_hold_no_folder_and_no_unused_column_about_a_person(tmp_path):
    adata = array_of_cores()
    people = adata.obs["patient"]
    adata.obs = adata.obs.assign(
        geb=people + "-1950", sex=people < "P2", mrn=people.mask(np.arange(600) % 2 > 0)
    )
    adata.obs["cell_type"] = ["T", "B"] * 300
    for section_key in ("auto", "none"):
        cohort = sv.read(adata, section_key=section_key)
        cohort.obs["region"] = "1"
        given = {"sections": ["private/slide.h5ad"], "output": "private/out", "patients.covariates": ["sex"]}
        save_results(
            cohort, resolve_settings([Layer(given, "test", tmp_path)]), str(tmp_path / "results.h5ad")
        )
        results = anndata.read_h5ad(tmp_path / "results.h5ad")
        assert {"geb", "sex", "mrn", "cell_type", "own_patient"} & set(results.obs) == {"sex", "cell_type"}
        assert "slide.h5ad" in repr(results.uns) and "private" not in repr(results.uns)
