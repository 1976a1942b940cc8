"""Absurd headers and bombs are refused by name, in a process whose memory and CPU time are capped."""

import gzip
import json
import os
import struct
import subprocess
import sys
import zlib

import h5py
import pandas as pd
import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.text import read_text
from svgmrf.support import limits
from tests.inputs.small_section import as_anndata, refusal, slide, write_mtx, write_run, write_spatial

CAPPED_READER = """
import json, resource, sys
from pathlib import Path
import pyarrow.parquet
from svgmrf.errors import InputError
from svgmrf.inputs.user_files.config_file import read_yaml
from svgmrf.inputs.core.locate import SectionSource
from svgmrf.inputs.section import read_section

pyarrow.array([0])  # Its allocator reserves address space on first use.
cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 400 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
causes = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        read_yaml(path) if path.suffix == ".yaml" else read_section(SectionSource(path))
    except InputError as error:
        causes[path.name] = error.cause
print(json.dumps(causes))
"""
CAUSES = {
    "mtx_shape": "limit is 2,000,000",
    "mtx_entries": "header claims",
    "mtx_bomb": "unpacks to far more",
    "barcodes_bomb": "unpacks to far more",
    "h5_shape": "limit is 200,000",
    "h5_data": "limit is 500,000,000",
    "h5_names": "far more than the file can hold",
    "dense.h5ad": "far more than the file can hold",
    "parquet_rows": "limit is 2,000,000",
    "image": "limit is 64,000,000",
    "aliases.yaml": "expands to over",
}


def write_mtx_cases(folder):
    banner = b"%%MatrixMarket matrix coordinate integer general\n"
    # Gzip members can be joined, so a gigabyte costs one megabyte of compression.
    bomb = gzip.compress(b"\n" * 2**20) * 1024
    for name, file, content in [
        ("mtx_shape", "matrix.mtx.gz", banner + b"6 9999999999999 5\n"),
        ("mtx_entries", "matrix.mtx.gz", banner + b"6 24 400000000\n"),
        ("mtx_bomb", "matrix.mtx.gz", gzip.compress(banner + b"6 24 5\n") + bomb),
        ("barcodes_bomb", "barcodes.tsv.gz", gzip.compress(b"\n" * 2**20) * 500),
    ]:
        write_mtx(folder / name, zipped=True)
        write_spatial(folder / name)
        (folder / name / file).write_bytes(content)


def write_hdf5_cases(folder):
    as_anndata().write_h5ad(folder / "dense.h5ad")
    for name, key, options in [
        ("h5_shape", "matrix/shape", {"data": [2**40, 24]}),
        ("h5_data", "matrix/data", {"shape": (10**11,), "dtype": "i4", "chunks": True}),
        ("h5_names", "matrix/barcodes", {"shape": (24,), "dtype": "S100000000"}),
        ("dense.h5ad", "X", {"shape": (900_000, 30_000), "dtype": "f4", "chunks": True}),
    ]:
        path = folder / name if key == "X" else write_run(folder / name) / "filtered_feature_bc_matrix.h5"
        with h5py.File(path, "a") as file:
            del file[key]
            file.create_dataset(key, **options)


def write_other_cases(folder):
    rows = pd.DataFrame(False, index=range(limits.MAX_SPOTS + 1), columns=slide().columns)
    write_run(folder / "parquet_rows", positions=rows, name="tissue_positions.parquet")
    image = write_run(folder / "image") / "spatial/tissue_lowres_image.png"
    png = image.read_bytes()
    header = b"IHDR" + struct.pack(">II", 9_000, 9_000) + png[24:29]
    image.write_bytes(png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:])
    levels = [f"a{level + 1}: &a{level + 1} [{f'*a{level}, ' * 10}]" for level in range(12)]
    (folder / "aliases.yaml").write_text("\n".join(["a0: &a0 x", *levels]))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_refused_before_allocating(tmp_path):
    write_mtx_cases(tmp_path)
    write_hdf5_cases(tmp_path)
    write_other_cases(tmp_path)
    causes = json.loads(subprocess.check_output([sys.executable, "-c", CAPPED_READER, tmp_path]))
    for name, cause in CAUSES.items():
        assert cause in causes[name], name


def test_hdf5_may_not_refer_to_other_files(tmp_path):
    other = write_run(tmp_path / "other") / "filtered_feature_bc_matrix.h5"
    with h5py.File(write_run(tmp_path / "run") / other.name, "w") as file:
        file["matrix"] = h5py.ExternalLink(other, "matrix")
    refusal(tmp_path / "run", "other files")


@pytest.mark.parametrize(("key", "value"), [("indices", 6), ("indices", -1), ("indptr", 10**6)])
def test_sparse_indices_are_checked(tmp_path, key, value):
    with h5py.File(write_run(tmp_path) / "filtered_feature_bc_matrix.h5", "a") as file:
        file[f"matrix/{key}"][3] = value
    refusal(tmp_path, "damaged")


def test_huge_text_and_pipes_are_not_read(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.MAX_TEXT_BYTES + 1)
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("huge", "limit of 128 MiB"), ("pipe", "not a file")):
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)
