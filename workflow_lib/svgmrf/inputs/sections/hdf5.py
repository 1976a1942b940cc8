"""HDF5 files whose claimed sizes are checked before any array is read, and Space Ranger's .h5."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN, file_size, reading
from svgmrf.inputs.sections.counts import Counts, as_counts, feature_table
from svgmrf.inputs.sections.locate import probe_matrix_error
from svgmrf.support.limits import MAX_MATRIX_BYTES, MAX_NONZEROS, check_limit, check_shape, largest_expansion


@contextmanager
def open_hdf5(path: Path, form: str) -> Iterator[h5py.File]:
    if not file_size(path, MAX_MATRIX_BYTES):
        raise InputError(path, "it is empty.", COPY_AGAIN)
    # Locks fail on many cluster file systems, and this only reads.
    with reading(path, form), h5py.File(path, "r", locking=False) as file:
        links: list[object] = []
        file.visititems_links(lambda _, link: links.append(link))
        if any(isinstance(link, h5py.ExternalLink) for link in links):
            raise _refers_elsewhere(path)
        yield file


def check_stored(path: Path, node: h5py.Group | h5py.Dataset, allowance: int = 1) -> None:
    """Refuse arrays that claim more than the file can hold, or whose data lies in other files."""
    nodes = [node]
    if isinstance(node, h5py.Group):
        node.visititems(lambda _, child: nodes.append(child))
    arrays = [child for child in nodes if isinstance(child, h5py.Dataset)]
    if any(array.is_virtual or array.external for array in arrays):
        raise _refers_elsewhere(path)
    claimed = sum((array.size or 0) * array.dtype.itemsize for array in arrays)
    if claimed > min(allowance * largest_expansion(path.stat().st_size), MAX_MATRIX_BYTES):
        raise InputError(
            path, f"its {node.name} claims {claimed:,} bytes, far more than the file can hold.", COPY_AGAIN
        )


def read_compressed(
    path: Path, group: h5py.Group, shape: tuple[int, int], *, by_spot: bool
) -> sparse.csr_matrix:
    """Spots x features from the arrays data, indices and indptr."""
    check_shape(path, *shape)
    check_limit(path, group["data"].size, MAX_NONZEROS, "non-zero counts", "Use a part of the data.")
    check_stored(path, group)
    indices, pointers = group["indices"][()], group["indptr"][()]
    # SciPy's compiled code trusts these arrays, and narrows their type before its own checks.
    if (
        {indices.dtype.kind, pointers.dtype.kind} - set("iu")
        or pointers[-1] != indices.size
        or (pointers[1:] < pointers[:-1]).any()
    ):
        raise ValueError("the index arrays of the matrix are inconsistent")
    layout = sparse.csr_matrix if by_spot else sparse.csc_matrix
    matrix = layout((as_counts(path, group["data"][()]), indices, pointers), shape=shape)
    matrix.check_format(full_check=True)
    matrix.sum_duplicates()
    if matrix.nnz < indices.size:
        raise ValueError("the matrix lists the same gene and spot twice")
    return matrix.tocsr()


def read_10x_h5(path: Path) -> Counts:
    with open_hdf5(path, "an HDF5 count matrix") as file:
        if "matrix/features" not in file:
            raise InputError(
                path,
                "this is not a Space Ranger count matrix: it has no matrix/features group.",
                "Give filtered_feature_bc_matrix.h5. If this is an AnnData file, end its name in .h5ad.",
            )
        group, features = file["matrix"], file["matrix/features"]
        if "probe_region" in features or "filtered_probes" in features:
            raise probe_matrix_error(path)
        check_stored(path, group["shape"])
        genes, spots = map(int, group["shape"][:3])
        matrix = read_compressed(path, group, (spots, genes), by_spot=True)
        types, genomes = (
            _texts(features[key]) if key in features else None for key in ("feature_type", "genome")
        )
        table = feature_table(_texts(features["id"]), _texts(features["name"]), types, genomes)
        return Counts(path, matrix, _texts(group["barcodes"]), table)


def _texts(array: h5py.Dataset) -> list[str]:
    return [text.strip() for text in np.ravel(array.asstr("utf-8")[()])]


def _refers_elsewhere(path: Path) -> InputError:
    return InputError(path, "it takes data from other files.", "Save it as one self-contained file.")
