"""A public data set as squidpy leaves it after its download."""

import shutil
import tarfile

import h5py
from PIL import Image

from tests.inputs.small_section import write_run

DATASET = "Parent_Visium_Human_Glioblastoma"


def write_public_copy(parent):
    folder = write_run(parent / DATASET, name="tissue_positions_list.csv", header=False)
    Image.new("RGB", (4, 4)).save(folder / "spatial/tissue_hires_image.png")
    with h5py.File(folder / "filtered_feature_bc_matrix.h5", "a") as file:
        file.attrs["library_ids"] = [DATASET]
    with tarfile.open(folder / "spatial.tar.gz", "w:gz") as archive:
        archive.add(folder / "spatial", "spatial")
    shutil.rmtree(folder / "spatial")
